"""What the header and the column names of a Workbench export say."""

import re

from pyproj import CRS
from pyproj.exceptions import ProjError

from aemcore.errors import InputError
from aemcore.formats.column_names import arrays
from aemcore.formats.fields import Fields
from aemcore.formats.kinds import folded
from aemcore.formats.positions import add_projected, reproject
from aemcore.formats.roles import Roles, with_line, with_usual_roles
from aemcore.formats.table_file import TableFile
from aemcore.formats.text import to_number

_PLACE_ROLES = ("line", "fid", "timestamp", "date", "time", "easting", "northing", "elevation")


def export_roles(table: TableFile, given: Roles, further: dict[str, tuple[str, ...]]) -> Roles:
    """The roles that all exports share, and those of ``further``'s folded names that are there."""
    length_unit = table.layout.notes.get("LENGTH UNIT", "m")
    if not length_unit.lower().startswith("m"):
        raise InputError(
            f"{table.path}: its LENGTH UNIT is {length_unit[:20]!r}. Export it again in metres."
        )
    usual = with_line(table, with_usual_roles(table, given))
    roles = {role: usual[role] for role in (*_PLACE_ROLES, "altitude") if role in usual}
    if "easting" not in roles:
        roles |= {role: usual[role] for role in ("longitude", "latitude") if role in usual}
    columns = {folded(name): column for column, name in enumerate(table.names)}
    for role, names in further.items():
        if found := [columns[name] for name in names if name in columns]:
            roles[role] = found[:1]
    return roles | given


def array(table: TableFile, *stems: str) -> list[int]:
    """The columns of the first of these folded stems that the file has."""
    found = arrays(table)
    return next((found[stem] for stem in stems if stem in found), [])


def declared_crs(table: TableFile) -> CRS | None:
    code = re.search(r"epsg:\s*(\d+)", table.layout.notes.get("COORDINATE SYSTEM", ""), re.I)
    try:
        crs = CRS(f"EPSG:{code[1]}") if code else None
    except ProjError:
        return None  # the positions are still checked against the survey's CRS
    return crs if crs and (crs.is_projected or crs.is_geographic) else None


def add_positions(table: TableFile, fields: Fields, crs: CRS) -> None:
    """Put an export's positions into ``crs``, from the CRS that it declares or from degrees."""
    if {"easting", "northing"} <= fields.keys():
        reproject(fields, table.path.name, declared_crs(table), crs)
    add_projected(fields, crs)


def gate_times(table: TableFile) -> list[float]:
    """The merged gate centres of a `_dat`, in s; none if the header has no such list."""
    text = table.layout.notes.get("GATE TIMES", "")
    tokens = re.split(r"[\s;]+|,\s" if table.layout.decimal == "," else r"[\s;,]+", text)
    return [time for token in tokens if (time := to_number(token)) is not None]
