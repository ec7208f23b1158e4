"""Reads borehole files of any kind, and joins them by the boreholes' names."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.boreholes import Bed, Borehole, Log
from aemcore.core.errors import InputError, suggest
from aemcore.core.tables import Integers
from aemcore.readers.boreholes.collars import Collar, read_collars
from aemcore.readers.boreholes.files import is_las, read_las, read_text_table
from aemcore.readers.boreholes.logs import curves, read_beds, read_logs
from aemcore.readers.boreholes.sheet import Sheet
from aemcore.readers.text.decoding import plain_name, read_start, read_text

SAME_PLACE = 25.0  # m between two positions of one borehole


@dataclass(frozen=True)
class Contents:
    """What one file says, by the boreholes' names."""

    rows: int
    collars: dict[str, Collar]
    logs: dict[str, Log]
    beds: dict[str, tuple[Bed, ...]]


def read_boreholes(files: Sequence[BoreholeFile], crs: str) -> list[Borehole]:
    """The boreholes of these files in the survey's CRS, in the order of their names."""
    contents = [(given.file, read_contents(given, crs)) for given in dict.fromkeys(files)]
    holes: dict[str, Borehole] = {}
    collars: dict[str, Collar] = {}
    for name, collar in (item for _, content in contents for item in content.collars.items()):
        first = collars.setdefault(_key(name), collar)
        _require_same_place(name, first, collar)
        hole = Borehole(name=name, easting=first.easting, northing=first.northing, elevation=np.nan)
        if np.isnan((hole := holes.get(_key(name), hole)).elevation):
            holes[_key(name)] = replace(hole, elevation=collar.elevation)
    spelling: dict[str, str] = {}
    for path, content in contents:
        for name in {**content.logs, **content.beds}:
            if _key(name) not in holes:
                raise InputError(
                    f"{path}: the borehole '{name}' has no position."
                    f"{suggest(name, (hole.name for hole in holes.values()))} List a table of "
                    "collars that has it, or give a log's `position` beside its `file`."
                )
            hole, log, beds = holes[_key(name)], content.logs.get(name), content.beds.get(name, ())
            if (log and hole.log) or (beds and hole.beds):
                raise InputError(
                    f"{path}: another file has the {'log' if log else 'beds'} of '{name}' too. "
                    "List only one, or give a log another `name` beside its `file`."
                )
            beds = tuple(
                replace(bed, lithology=spelling.setdefault(bed.lithology.casefold(), bed.lithology))
                for bed in beds
            )
            holes[_key(name)] = replace(hole, log=log or hole.log, beds=beds or hole.beds)
    return [holes[key] for key in sorted(holes)]


def with_priors_marked(
    boreholes: Sequence[Borehole], priors: Sequence[BoreholeFile]
) -> list[Borehole]:
    """Mark those that have a log among ``priors``: by name, or by its values under any name."""
    logs = [item for given in priors for item in read_contents(given, None).logs.items()]
    names = {_key(name) for name, _ in logs}
    values = {log.conductivity.tobytes() for _, log in logs if np.ptp(log.conductivity) > 0}

    def is_prior(hole: Borehole) -> bool:
        is_copy = hole.log is not None and hole.log.conductivity.tobytes() in values
        return is_copy or _key(hole.name) in names

    return [replace(hole, is_prior=is_prior(hole)) for hole in boreholes]


def read_contents(given: BoreholeFile, crs: str | None) -> Contents:
    """One file. With no ``crs``, its positions stay as they are written."""
    sheet, is_log = _read_sheet(given.file)
    if not sheet.rows:
        raise InputError(f"{sheet.path}: has no rows below its header. Give the whole file.")
    has_beds = sheet.has("top", "bottom")
    # In a table of collars, `depth` is that of the whole hole.
    is_collars = sheet.has("name") and (sheet.has("easting") or sheet.has("longitude"))
    is_log = is_log or (
        sheet.has("depth") and not has_beds and (curves(sheet) != [] or not is_collars)
    )
    rows = _rows_by_name(sheet, given)
    if len(rows) > 1 and (given.name or given.position):
        raise InputError(
            f"{sheet.path}: holds {len(rows)} boreholes, so one `name` or `position` cannot be "
            "theirs. Remove that key from beside this `file` in the survey's YAML."
        )
    stated, collars = read_collars(sheet, given, crs), dict[str, Collar]()
    for name, own in rows.items():
        for collar in filter(None, (stated[row] for row in own)):
            _require_same_place(name, collars.setdefault(name, collar), collar)
    if not (is_log or has_beds) and (unplaced := [name for name in rows if name not in collars]):
        raise InputError(
            f"{sheet.path}, line {list(sheet.rows)[rows[unplaced[0]][0]]}: '{unplaced[0]}' has no "
            "position. Give its easting and northing, or its longitude and latitude."
        )
    return Contents(
        len(sheet.rows),
        collars,
        read_logs(sheet, given, rows) if is_log else {},
        read_beds(sheet, given, rows) if has_beds else {},
    )


def _read_sheet(path: Path) -> tuple[Sheet, bool]:
    """The sheet, and whether it is from a LAS file."""
    if read_start(path, 4) == b"LASF":
        raise InputError(f"{path}: is a LiDAR point cloud. Give a borehole log in LAS 2.0.")
    # One spelling for each letter, so that names match from file to file
    text = re.sub(
        r"[\0-\x08\x0b-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFKC", read_text(path))
    )
    return (read_las(path, text), True) if is_las(text) else (read_text_table(path, text), False)


def _rows_by_name(sheet: Sheet, given: BoreholeFile) -> dict[str, Integers]:
    column, fact = sheet.column("name"), sheet.fact("well", "name", "uwi")
    if column is None:
        name = given.name or (fact[1] if fact else plain_name(sheet.path).stem)
        return {name: np.arange(len(sheet.rows))}
    rows, spelling = defaultdict(list), dict[str, str]()
    for index, (line, cells) in enumerate(sheet.rows.items()):
        if not cells[column]:
            raise InputError(f"{sheet.path}, line {line}: names no borehole. Name it in every row.")
        rows[spelling.setdefault(_key(cells[column]), " ".join(cells[column].split()))].append(
            index
        )
    renamed = given.name if len(rows) == 1 else None
    return {renamed or name: np.array(own) for name, own in rows.items()}


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _require_same_place(name: str, first: Collar, second: Collar) -> None:
    apart = math.hypot(first.easting - second.easting, first.northing - second.northing)
    if apart > SAME_PLACE:
        other = "another row" if first.file == second.file else first.file.name
        raise InputError(
            f"{second.file}: '{name}' lies {apart:,.0f} m from where {other} has it. Correct the "
            "position or the file's `crs`, or rename one if they are two boreholes."
        )
