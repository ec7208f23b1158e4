"""Damages the sample files at random, and says how their readers take it."""

import gzip
import json
import random
import re
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aemcore import forward, read_system
from aemcore.apps.setup.description import describe
from aemcore.config.data import Delivery
from aemcore.core.errors import InputError
from aemcore.pipeline.workspace import Workspace, check_inputs
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.field_logs import read_base_station
from aemcore.readers.survey.edits import read_edits
from aemcore.readers.workbench.models import read_models
from tests.support import sample_files as samples

TOKENS = [
    *b"0 -1 1 2 9999 -9999.99 1e308 -1e308 1e-320 1e999 nan inf * . , 1,5 1.234,5 1D3".split(),
    *b"99999999999999999999 0.5 25:61:61 31/02/2020 01/02/03 Line Tie / // # = ; : - [ ]".split(),
    *b"{ } \" ' &a *a <<: !!x %s null true [General] [Channel3] LM HM X DEFN 0F0 9A9999".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\x00", b"\x1f", b"\xff\xfe", b"\xe9", b"9" * 5000),
    *(text.encode() for text in ("\u00b2", "\u0663", "\u2028", "\u0130", "\u2212", "\ufeff")),
]
EDITS = """# aemcore edits version 1
action,line,by,start,end,moment,first_gate,last_gate,altitude,author,date,reason
remove,"100,101",fid,10.2,"1,400",HM,30,38,,A,2026-01-02,"fence, wet"
restore,100101,time,2020-01-27T20:00:05,2020-01-27T20:00:09,,,,,B,,
altitude,100201,fid,300,310,,,,42.5,A,,trees
checked,100201,,,,,,,,B,,
"""
SETTINGS = """maps: {cell_size: 40, depths: [0, 5, 10]}
inversion: {min_gates: 7, start: 30, smooth: {vertical: 2.0}}
lines: {tie: [9-10]}
compute: {shards: 2, memory_gb: 8}
"""
BASE_STATION = "Date,Time,Mag\n" + "".join(f"2020-01-27,20:00:0{s},5555{s}.5\n" for s in range(8))


@dataclass(frozen=True)
class Target:
    """Clean files by name, of which those in ``damaged`` are altered, and what reads them."""

    files: dict[str, str]
    damaged: tuple[str, ...]
    read: Callable[[Path], object]  # is given the damaged file


def _importer(*names: str, navigation: tuple[str, ...] = ()) -> Callable[[Path], object]:
    def read(damaged: Path) -> object:
        files = tuple(damaged.with_name(name) for name in names) or (damaged,)
        delivery = Delivery(files=files, navigation=tuple(map(damaged.with_name, navigation)))
        return OpenDelivery(delivery, samples.GEX, samples.CRS).read()

    return read


def _model(damaged: Path) -> None:
    data = forward(read_system(damaged.with_suffix(".gex")), [[100, 10]], [20], [40])
    if not np.isfinite(data).all():
        raise ArithmeticError("the system was accepted, but its response is not finite")


def _plan(damaged: Path) -> None:
    workspace = Workspace.open(damaged, damaged.parent)
    check_inputs(workspace, list(workspace.lacking(list(workspace.plan.stages.values()))))


def targets() -> dict[str, Target]:
    table = samples.contractor_table(6)
    xyz, (dfn, dat) = samples.as_text(table), samples.gdf2(table)
    dfn = dfn.replace("RT=;Fid", "RT=DATA;RT:A4;Fid").replace("9.9\n", "9.9,\n UNIT=m\n")
    dfn = re.sub(r"(;RU.*\n UNIT=)m", r"\1%", re.sub(r"(;.M_Z.*\n UNIT=)m", r"\1pV/Am4", dfn))
    dat = dat.replace("\n", " *\n")
    lineless = samples.as_text({name: cells for name, cells in table.items() if name != "Line"})
    tables = {
        "a.xyz": xyz,
        "b.csv": samples.as_text(table, ",", ""),
        "c.csv": samples.as_text(table, ";", "").replace(".", ","),
        "d.csv": samples.as_text({"DateTime": ["43855.94"] * 6} | table, ",", ""),
        "e.xyz": lineless.replace("\n", "\nLine 1\n", 1),
    }
    exports = {
        "a_dat.xyz": samples.workbench(samples.dat_table(2)),
        "a_RAW.xyz": samples.workbench(samples.avg_table(2)),
    }
    gex = samples.GEX.read_text() + "RemoveGatesFrom=36\n"
    measured = gex.replace("Convolution=0", "Convolution=1", 1).replace("WaveformLM", "/")
    mapped = {"a.xyz": xyz, "b.xyz": xyz, "a.alc": samples.alc(table) + "InUse_Ch02_20= 2\n"}
    navigated = {"a.xyz": xyz, "a.sps": samples.sps(2), "a.lin": samples.lin()}
    survey = {"a.yaml": samples.SURVEY + SETTINGS, "system.gex": gex, "data.xyz": xyz}
    return {
        "table": Target(tables, tuple(tables), _importer()),
        "workbench_data": Target(exports, tuple(exports), _importer()),
        "workbench_models": Target(
            {"a_inv.xyz": samples.workbench(samples.inv_table())},
            ("a_inv.xyz",),
            lambda path: read_models(path, samples.CRS),
        ),
        "gdf2": Target({"a.dfn": dfn, "a.dat": dat}, ("a.dfn", "a.dat"), _importer("a.dat")),
        "alc": Target(mapped, ("a.alc",), _importer("a.xyz", "b.xyz")),
        "gex": Target({"a.gex": gex}, ("a.gex",), _model),
        "sr2": Target({"a.gex": measured, "a.sr2": samples.sr2()}, ("a.sr2",), _model),
        "sps": Target(navigated, ("a.sps",), _importer("a.xyz", navigation=("a.sps",))),
        "lin": Target(navigated, ("a.lin",), _importer("a.xyz", navigation=("a.lin",))),
        "yaml": Target(survey, ("a.yaml",), _plan),
        "edits": Target({"a.edits.csv": EDITS}, ("a.edits.csv",), read_edits),
        "base_station": Target(
            {"a.csv": BASE_STATION, "b.txt": BASE_STATION.replace(",", " ")},
            ("a.csv", "b.txt"),
            lambda path: read_base_station(path, None, None),
        ),
    }


def mutate(data: bytes, dice: random.Random) -> bytes:
    for _ in range(dice.choice((1, 1, 2, 3, 8))):
        data = dice.choice(_MUTATIONS)(data, dice)
    if dice.random() < 0.05:
        data = dice.choice((gzip.compress(data, mtime=0), data.decode("latin-1").encode("utf-16")))
        return _splice(data, dice) if dice.random() < 0.5 else data
    return data


def _splice(data: bytes, dice: random.Random) -> bytes:
    place = dice.randint(0, len(data))
    new = dice.choice((dice.choice(TOKENS), dice.randbytes(1), b""))
    return data[:place] + new + data[place + dice.choice((0, 1, 5, 100, len(data))) :]


def _swap_word(data: bytes, dice: random.Random) -> bytes:
    parts = re.split(rb"([\s;=,]+)", data)
    parts[dice.randrange(0, len(parts), 2)] = dice.choice((dice.choice(TOKENS), dice.choice(parts)))
    return b"".join(parts)


def _swap_column(data: bytes, dice: random.Random) -> bytes:
    """Spoil one of the first columns in every row, as they hold position and time."""
    column, token = 2 * dice.randrange(12), dice.choice(TOKENS)
    rows = [re.split(rb"([ ;,]+)", line) for line in data.split(b"\n")]
    for row in rows[1:]:
        if column < len(row) and not row[0].startswith(b"/"):
            row[column] = token
    return b"\n".join(b"".join(row) for row in rows)


def _move_line(data: bytes, dice: random.Random) -> bytes:
    lines = data.split(b"\n")
    moved = lines.pop(dice.randrange(len(lines)))
    for _ in range(dice.randrange(3)):
        lines.insert(dice.randint(0, len(lines)), moved)
    return b"\n".join(lines)


_MUTATIONS = (_splice, _splice, _swap_word, _swap_word, _swap_column, _move_line)


def run_case(target: Target, folder: Path, seed: str) -> tuple[str, Path]:
    """The outcome, which is "read", "refused" or a fault's description; and the damaged file."""
    dice = random.Random(seed)
    for name, text in target.files.items():
        (folder / name).write_text(text, encoding="utf-8")
    path = folder / dice.choice(target.damaged)
    path.write_bytes(mutate(path.read_bytes(), dice))
    outcome = "read"
    inspect = [lambda path: json.dumps(describe(path), allow_nan=False)] * (dice.random() < 0.1)
    for read in (*inspect, target.read):
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                read(path)
        except InputError as error:
            if "\n" in str(error):
                return f"a message of several lines: {str(error).partition(':')[2][:40]!r}", path
            outcome = "refused"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "aemcore" in Path(frame.filename).parts][-1:]
            where = "".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in last)
            return f"{type(error).__name__} at {where}: {str(error)[:40]}", path
    return outcome, path
