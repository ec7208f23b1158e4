"""Where boreholes are: from a table of collars, a log's header, or the survey's YAML."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.errors import InputError
from aemcore.core.tables import Flags, Floats
from aemcore.readers.boreholes.sheet import Label, Sheet, metres_per_unit, stated_metres
from aemcore.readers.gis.positions import DEGREES, transform
from aemcore.readers.text.layout import TEXT_DUMMIES

logger = logging.getLogger(__name__)

MAX_TILT = 10.0  # degrees, which shorten a depth by 1.5 %


@dataclass(frozen=True)
class Collar:
    easting: float  # in the survey's CRS
    northing: float
    elevation: float  # m; NaN if not given
    file: Path


def read_collars(sheet: Sheet, given: BoreholeFile, crs: str | None) -> list[Collar | None]:
    """The collar that each row states or that the header does, in ``crs`` or else as written."""
    x, y = _values(sheet, "easting"), _values(sheet, "northing")
    in_degrees = not given.position and not (np.isfinite(x[1]) & np.isfinite(y[1])).any()
    if given.position:
        x, y = ((Label("position"), np.full(len(sheet.rows), part)) for part in given.position)
    elif in_degrees:
        x, y = _values(sheet, "longitude"), _values(sheet, "latitude")
    label, elevation = _values(sheet, "elevation")
    if np.isfinite(elevation).any():
        elevation = elevation * metres_per_unit(sheet, label, given)
    # Vertical is 0 as an inclination, and 90 or -90 as a dip.
    if count := np.sum(np.abs(np.abs(_values(sheet, "dip")[1]) - 45) < 45 - MAX_TILT):
        logger.warning(
            "%s: %d holes are inclined, but are taken as vertical.", sheet.path.name, count
        )
    places = np.column_stack([x[1], y[1]])
    # Logging programs write zeros where no position was typed in.
    is_placed: Flags = np.isfinite(x[1] + y[1]) & (places.any(axis=1) | sheet.has("easting"))
    systems = np.array(_stated_systems(sheet, given))
    for stated in np.unique(systems[is_placed]) if crs else ():
        own, rows = _crs(sheet, str(stated) or (DEGREES if in_degrees else crs)), systems == stated
        own = (own.geodetic_crs or own) if in_degrees else own
        if own.is_projected and (metres := stated_metres(x[0].unit)):
            # `ft` is also written for the US survey foot, which the CRS tells apart.
            ratio = metres / own.axis_info[0].unit_conversion_factor
            places[rows] *= 1.0 if abs(ratio - 1) < 1e-4 else ratio
        places[rows] = _moved(sheet, own, crs or "", places[rows], is_placed[rows])
    return [
        Collar(east, north, height, sheet.path) if placed else None
        for (east, north), height, placed in zip(
            places.tolist(), elevation.tolist(), is_placed, strict=True
        )
    ]


def _values(sheet: Sheet, role: str) -> tuple[Label, Floats]:
    if (column := sheet.column(role)) is not None:
        return sheet.columns[column], sheet.numbers(column)
    label, text = sheet.fact(role) or (Label(role), "")
    value, _, unit = text.rpartition(" ")
    if value and stated_metres(unit):  # Elevation: 65.1 m
        label, text = Label(label.name, unit), value
    return label, np.full(len(sheet.rows), sheet.header_number(label, text))


def _stated_systems(sheet: Sheet, given: BoreholeFile) -> list[str]:
    column, fact = sheet.column("crs"), sheet.fact("crs")
    if given.crs or column is None:
        return [given.crs or (fact[1] if fact else "")] * len(sheet.rows)
    cells = (row[column] for row in sheet.rows.values())
    return ["" if cell.lower() in TEXT_DUMMIES else cell for cell in cells]


def _crs(sheet: Sheet, name: str | None) -> CRS:
    try:
        return CRS(name).to_2d()
    except (ProjError, ValueError):
        raise InputError(
            f"{sheet.path}: its CRS, '{str(name)[:60]}', is not known. Give its EPSG code, such as "
            "`crs: EPSG:4326`, beside this `file` in the survey's YAML."
        ) from None


def _moved(sheet: Sheet, own: CRS, crs: str, places: Floats, is_placed: Flags) -> Floats:
    try:
        moved = np.column_stack(transform(own, crs, *places.T))
    except ProjError:
        moved = np.full_like(places, np.nan)
    for x, y in places[is_placed & np.isnan(moved).any(axis=1)][:1]:
        raise InputError(
            f"{sheet.path}: the position {x:.10g}, {y:.10g} in {own.name} has no place in the "
            "survey's CRS. Check that the two are not swapped, and give the file's true `crs` "
            "beside this `file` in the survey's YAML."
        )
    return moved
