"""What the header and the column names of a Workbench export say.

The version does not decide it. A 6.7 `_dat` has factors, but a 6.9 RAW export has fractions.
"""

import re

import numpy as np
from pyproj import CRS

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.spread import known_median
from aemcore.core.tables import Floats
from aemcore.readers.gis.positions import add_projected, known_crs, reproject
from aemcore.readers.kinds import folded
from aemcore.readers.tables.columns import Roles, arrays
from aemcore.readers.tables.fields import Fields
from aemcore.readers.tables.roles import with_line, with_usual_roles
from aemcore.readers.tables.table_file import TableFile
from aemcore.readers.text.decoding import to_number

_PLACE_ROLES = ("line", "fid", "timestamp", "date", "time", "easting", "northing", "elevation")

STRAYS = 0.05  # the share of values that may contradict the rest
LEAST_FRACTION = 1e-4  # a typical uncertainty below this is a voltage
USUAL_FACTOR = 1.5  # the best gate of a usable decay has a smaller one
FEWEST_GATES = 5  # so that a row is judged by more than the noise at its end


def export_roles(table: TableFile, given: Roles, further: dict[str, str]) -> Roles:
    """The roles that all exports share, and ``further`` ones by their folded names, best first."""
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
        if found := [columns[name] for name in names.split() if name in columns]:
            roles[role] = found[:1]
    return roles | given


def array(table: TableFile, *stems: str) -> list[int]:
    """The columns of the first of these folded stems that the file has."""
    found = arrays(table)
    return next((found[stem] for stem in stems if stem in found), [])


def declared_crs(table: TableFile) -> CRS | None:
    code = re.search(r"epsg:\s*(\d+)", table.layout.notes.get("COORDINATE SYSTEM", ""), re.I)
    # With an unknown code, the positions are still checked against the survey's CRS.
    crs = known_crs(f"EPSG:{code[1]}") if code else None
    return crs if crs and (crs.is_projected or crs.is_geographic) else None


def add_positions(table: TableFile, fields: Fields, crs: CRS) -> None:
    """Put an export's positions into ``crs``, from the CRS that it declares or from degrees."""
    if {"easting", "northing"} <= fields.keys():
        declared, stated = declared_crs(table), table.layout.notes.get("COORDINATE SYSTEM")
        if stated and declared is None and not table.layout.is_own_export:
            said = f"its COORDINATE SYSTEM, {stated[:60]!r}, has no known EPSG code, so its "
            said += f"positions are taken to be in {crs.name}."
            notify(Concern.PLACES, said, "Check survey.crs.", place=table.path.name)
        reproject(fields, table.path.name, declared, crs)
    add_projected(fields, crs)


def warn_unless(table: TableFile, key: str, expected: str, consequence: str) -> None:
    """Warn if the header has this key, and its folded value does not match ``expected``."""
    stated = table.layout.notes.get(key)
    if stated and not re.fullmatch(expected, folded(stated)):
        said = f"its {key} is {stated[:60]!r}, but {consequence}"
        notify(Concern.MODELS, said, "Check that it is the right export.", place=table.path.name)


def gate_times(table: TableFile, channel: int | None = None) -> list[float]:
    """The gate centres in s of a ``channel``, or a `_dat`'s merged ones; none if not stated."""
    text = table.layout.notes.get("GATE TIMES", "")
    if channel is not None:
        listed = re.search(rf"channel\W+{channel}\b[^:\n]*:(.*)", text, re.IGNORECASE)
        text = listed[1] if listed else ""
    tokens = re.split(r"[\s;]+|,\s" if table.layout.decimal == "," else r"[\s;,]+", text)
    return [time for token in tokens if (time := to_number(token)) is not None]


def as_fractions(table: TableFile, std: Floats, what: str, *, named_factor: bool = False) -> Floats:
    """No factor is below 1, while a survey's best fractions are far below it."""
    known = std[std > 0]
    if not len(known) or table.layout.is_own_export:
        return std
    space = table.layout.notes.get("INVERSION DATA SPACE", "")
    is_stated = named_factor or (space.lower().startswith("log") and np.median(known) >= 1)
    below = np.count_nonzero(known < 1)
    if not is_stated and below > STRAYS * len(known):
        return std
    if below:
        said = f"its uncertainties of {what} are factors, such as 1.03 for 3 %, but {below} are "
        said += "below 1. Those count as not given."
        notify(Concern.ASSUMED, said, place=table.path.name)
    return np.where(std >= 1, std - 1, np.nan)


def absolute_std(table: TableFile, std: Floats, data: Floats) -> Floats:
    """The uncertainty of each voltage, in the unit of ``data``."""
    std = np.where(np.isnan(data), np.nan, std)
    if known_median(std[std > 0]) < LEAST_FRACTION and not table.layout.is_own_export:
        said = "its uncertainties are too small for fractions, and are taken as voltages."
        notify(Concern.ASSUMED, said, place=table.path.name)
        return std
    fractions = as_fractions(table, std, "voltage")
    best = np.fmin.reduce(fractions[np.isfinite(fractions).sum(axis=1) >= FEWEST_GATES], axis=1)
    if len(best) and not table.layout.is_own_export:
        if fractions is not std and np.median(best) >= 1:
            raise InputError(
                f"{table.path}: even its best gates have uncertainties of {np.median(best) + 1:g}, "
                "which is neither a fraction (0.03 for 3 %) nor a factor (1.03). If they are "
                "percentages, divide them by 100; otherwise export it again."
            )
        if fractions is std and np.mean((best >= 1) & (best < USUAL_FACTOR)) > STRAYS:
            raise InputError(
                f"{table.path}: some rows give uncertainties as fractions (0.03 for 3 %) and "
                "others as factors (1.03). List each export as a file of its own in data.files."
            )
    return fractions * np.abs(data)
