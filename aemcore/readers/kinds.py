"""Tells what a data file holds. It loads nothing heavy, as plans and the config use it."""

import re
from collections.abc import Sequence
from enum import Enum
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.text.decoding import read_start
from aemcore.readers.text.layout import find_layout

NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
PARQUET_MARK = b"PAR1"

# Of column names as `folded` gives them
RESISTIVITY = re.compile(r"rhoi?\d+")
MERGED_GATE = re.compile(r"data(?:dbdt)?\d+")
MERGED_STD = re.compile(r"datastd(?:dbdt)?\d+")
CHANNEL_GATE = re.compile(r"dbdtch\d+gt\d+")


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
    notes = find_layout(path).notes
    said = notes.get("MODEL TYPE") or notes.get("NODE NAME", "")
    if said == "SCI_layered" and notes.get("INFO", "").startswith("aemcore"):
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
