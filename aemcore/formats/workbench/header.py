"""What the header and the column names of a Workbench export say."""

import logging
import re

from pyproj import CRS
from pyproj.exceptions import ProjError

from aemcore.errors import InputError
from aemcore.formats.gis.positions import add_projected, reproject
from aemcore.formats.kinds import folded
from aemcore.formats.tables.column_names import arrays
from aemcore.formats.tables.fields import Fields
from aemcore.formats.tables.roles import Roles, with_line, with_usual_roles
from aemcore.formats.tables.table_file import TableFile
from aemcore.formats.text.decoding import to_number

logger = logging.getLogger(__name__)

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
        declared, stated = declared_crs(table), table.layout.notes.get("COORDINATE SYSTEM")
        if stated and declared is None and not is_own_export(table):
            logger.warning(
                "%s: its COORDINATE SYSTEM, %r, has no known EPSG code, so its positions are taken "
                "to be in %s. Check survey.crs.",
                *(table.path.name, stated[:60], crs.name),
            )
        reproject(fields, table.path.name, declared, crs)
    add_projected(fields, crs)


def is_own_export(table: TableFile) -> bool:
    return table.layout.notes.get("INFO", "").startswith("aemcore")


def warn_unless(table: TableFile, key: str, expected: str, consequence: str) -> None:
    """Warn if the header has this key, and its folded value does not match ``expected``."""
    stated = table.layout.notes.get(key)
    if stated and not re.fullmatch(expected, folded(stated)):
        logger.warning("%s: its %s is %r, but %s", table.path.name, key, stated[:60], consequence)


def gate_times(table: TableFile, channel: int | None = None) -> list[float]:
    """The gate centres in s of a ``channel``, or a `_dat`'s merged ones; none if not stated."""
    text = table.layout.notes.get("GATE TIMES", "")
    if channel is not None:
        listed = re.search(rf"channel\W+{channel}\b[^:\n]*:(.*)", text, re.IGNORECASE)
        text = listed[1] if listed else ""
    tokens = re.split(r"[\s;]+|,\s" if table.layout.decimal == "," else r"[\s;,]+", text)
    return [time for token in tokens if (time := to_number(token)) is not None]
