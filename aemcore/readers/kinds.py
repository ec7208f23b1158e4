"""Tells what a data file holds, and whether it is from an instrument other than SkyTEM's.

It loads nothing heavy, as plans and the config use it.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import TypeVar

from aemcore.core.errors import InputError
from aemcore.core.system import System
from aemcore.readers.text.decoding import first_lines, read_start
from aemcore.readers.text.table import Layout, find_layout

Value = TypeVar("Value")

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
PARQUET_MARK = b"PAR1"

# Of column names as `folded` gives them
RESISTIVITY = re.compile(r"rhoi?\d+")
MERGED_GATE = re.compile(r"data(?:dbdt)?\d+")
MERGED_STD = re.compile(r"datastd(?:dbdt)?\d+")
CHANNEL_GATE = re.compile(r"dbdtch\d+gt\d+")

SMALLEST_LOOP = 20.0  # m^2: SkyTEM's smallest has 130, and tTEM's has 8
DIPOLE_AREA = 0.01  # m^2: the loop that stands for a dipole, which says nothing of the frame
FURTHEST_RECEIVER = 40.0  # m: SkyTEM's is on the frame
TITLE_LENGTH = 4000  # characters
MAP_INSTEAD = "Models that Workbench made of it can be mapped, from their _inv export."

_SYSTEMS = {
    "ttem": "tTEM, a system towed on the ground",
    "loupe": "Loupe, a system carried on foot",
    "vtem": "VTEM, Geotech's helicopter system",
    "tempest": "TEMPEST, a fixed-wing system",
}
_NAME = re.compile(rf"(?<![a-z])(?:dt)?({'|'.join(_SYSTEMS)})(?![a-z])")  # Workbench adds DT
_GATE_NAMES = {"vtem": re.compile(r"[sb]fz\d+"), "tempest": re.compile(r"emz(non)?hprg\d+")}


class Kind(Enum):
    TABLE = "column data"
    DAT = "Workbench _dat export"
    SYN = "Workbench _syn export"
    INV = "Workbench _inv export"
    AVG = "Workbench AVG export"
    RAW = "Workbench RAW export"
    NETCDF = "NetCDF"

    @property
    def is_export(self) -> bool:
        """Whether the format fixes the unit and the columns."""
        return self is not Kind.TABLE

    @property
    def is_processed(self) -> bool:
        return self in (Kind.DAT, Kind.SYN, Kind.AVG, Kind.NETCDF)


def folded(name: str) -> str:
    """A column's name without letter case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def look_up(by_pattern: Mapping[str, Value], name: str) -> Value | None:
    """The value of the first regular expression that fits all of ``name``."""
    return next((value for key, value in by_pattern.items() if re.fullmatch(key, name)), None)


def is_netcdf(path: Path) -> bool:
    return read_start(path, 4) in NETCDF_MARKS


def kind_of(path: Path) -> Kind:
    """A file that cannot be read counts as column data: the import says what is wrong with it."""
    try:
        if is_netcdf(path):
            return Kind.NETCDF
        return kind_of_columns(path, find_layout(path).names)
    except (InputError, OSError, ValueError):
        return Kind.TABLE


def model_kind(path: Path) -> str:
    """What the header or the name of an `_inv` export calls its models. By default, smooth."""
    layout = find_layout(path)
    said = layout.notes.get("MODEL TYPE") or layout.notes.get("NODE NAME", "")
    if said == "SCI_layered" and layout.is_own_export:
        return "layered"  # other programs' few-layer models keep their deliverables' names
    words = re.findall(r"(?<![a-z])(smooth|sharp)(?![a-z])", said.lower())
    words = words or re.findall(r"_(smooth|sharp)_resistivitymodel_", path.name.lower())
    return words[-1] if words else "smooth"


def kind_of_columns(path: Path, names: Sequence[str]) -> Kind:
    keys = [folded(name) for name in names]

    def has(pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(key) for key in keys)

    if has(CHANNEL_GATE):
        # The two exports have one layout, so only the name that Workbench gave tells them apart.
        is_raw = re.search(r"(?<![a-z])raw(data)?(?![a-z])", path.name, re.IGNORECASE)
        return Kind.RAW if is_raw and "avg" not in path.name.lower() else Kind.AVG
    if has(MERGED_GATE) and {"segment", "segments", "numdata"} & set(keys):
        return Kind.DAT if has(MERGED_STD) else Kind.SYN
    has_layers = any(re.fullmatch(r"(deptop|depbot|thk)\d+", key) for key in keys)
    return Kind.INV if has(RESISTIVITY) and has_layers else Kind.TABLE


def unsupported(system: str) -> str:
    """What to say of a file, after its name."""
    only = "aemcore processes and inverts SkyTEM data only"
    return f"is from {system}, which is not supported: {only}."


@contextmanager
def hinting_at_system(path: Path) -> Iterator[None]:
    """Add to a refusal of this file that it seems to be another instrument's, if it does."""
    try:
        yield
    except InputError as error:
        if other := hinted_system(path):
            hint = f"It seems that it {unsupported(other)} {MAP_INSTEAD}"
            raise InputError(f"{error} {hint}") from None
        raise


def named_system(text: str) -> str | None:
    """The other system that a text names, unless it names SkyTEM too."""
    name = None if "skytem" in text.lower() else _NAME.search(text.lower())
    return _SYSTEMS[name[1]] if name else None


def hinted_system(path: Path) -> str | None:
    """By a file's name and first lines. They may be chatter, so this never decides alone."""
    if read_start(path, 4) == PARQUET_MARK:
        return None
    start = "\n".join(first_lines(path))[:TITLE_LENGTH]
    return named_system(f"{path.name} {start}")


def system_of_table(layout: Layout) -> str | None:
    """By Workbench's DATA TYPE, or by the names that another contractor gives its gates."""
    for name, pattern in _GATE_NAMES.items():
        if any(pattern.fullmatch(folded(column)) for column in layout.names):
            return _SYSTEMS[name]
    return named_system(layout.notes.get("DATA TYPE", ""))


def system_of_gex(path: Path, system: System) -> str | None:
    """By its description, or by a geometry that no SkyTEM frame has."""
    offset = max(map(abs, system.receiver))
    if named := named_system(system.description):
        return named
    if system.loop_area < SMALLEST_LOOP and not math.isclose(system.loop_area, DIPOLE_AREA):
        like = f"a ground system such as tTEM or Loupe (its loop has {system.loop_area:.2g} m2)"
    elif offset > FURTHEST_RECEIVER:
        like = f"a system such as TEMPEST (its receiver is {offset:.0f} m from the loop)"
    else:
        return hinted_system(path) if system.receiver[:2] == (0, 0) else None
    return hinted_system(path) or like
