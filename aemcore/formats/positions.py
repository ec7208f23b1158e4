"""The survey's CRS, and positions in it."""

import logging

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from aemcore.errors import InputError
from aemcore.formats.damage import TOLERATED_SHARE
from aemcore.formats.fields import Fields
from aemcore.formats.ordering import keep_rows
from aemcore.tables import Flags, Floats

logger = logging.getLogger(__name__)

DEGREES = "EPSG:4326"
AREA_MARGIN = 3.0  # degrees: a survey that straddles two zones keeps to one of them
FAR_FROM_ORIGIN = 1e5  # m: in such a survey, a position of zero is a dummy


def survey_crs(name: str) -> CRS:
    """The CRS that survey.crs names, which must be projected and in metres."""
    try:
        crs = CRS(name)
    except (ProjError, ValueError):
        raise InputError(
            f"survey.crs in the survey's YAML is {name!r}, which is no known coordinate system. "
            "Give its EPSG code, such as EPSG:2193."
        ) from None
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"survey.crs is {name} ({crs.name}), whose unit is the {crs.axis_info[0].unit_name}. "
            "Give a projected CRS in metres, such as the survey's UTM zone; positions in degrees "
            "go in data.columns.longitude and latitude."
        )
    return crs


def transform(source: CRS | str, target: CRS | str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Points in another CRS, east first; NaN where they have no place in it."""
    # Lists, as pyproj takes an array of one point for a scalar.
    new = Transformer.from_crs(source, target, always_xy=True).transform(x.tolist(), y.tolist())
    new_x, new_y = np.where(np.isfinite(new), new, np.nan)
    return new_x, new_y


def add_projected(fields: Fields, crs: CRS) -> None:
    """Give easting and northing to a table that has only degrees."""
    if not {"easting", "northing"} <= fields.keys() and {"longitude", "latitude"} <= fields.keys():
        degrees = fields.pop("longitude"), fields.pop("latitude")
        fields["easting"], fields["northing"] = transform(DEGREES, crs, *degrees)


def reproject(fields: Fields, name: str, declared: CRS | None, crs: CRS) -> None:
    """Move the positions of a file that declares another CRS into the survey's."""
    if declared is not None and not declared.to_2d().equals(crs.to_2d(), ignore_axis_order=True):
        logger.warning(
            "%s is in %s, so its positions are moved to %s.", name, declared.name, crs.name
        )
        moved = transform(declared, crs, fields["easting"], fields["northing"])
        fields["easting"], fields["northing"] = moved


def drop_strays(fields: Fields, source: str, crs: CRS) -> None:
    """Leave out the few records where GPS dropped out, which would stretch every map."""
    easting, northing = fields["easting"], fields["northing"]
    is_stray = ~in_area(crs, easting, northing)
    if np.median(np.hypot(easting, northing)) > FAR_FROM_ORIGIN:
        is_stray |= (easting == 0) & (northing == 0)
    if 0 < is_stray.sum() <= max(1, TOLERATED_SHARE * len(is_stray)) < len(is_stray):
        logger.warning(
            "%s: %d records lie at zero or outside the area of %s and are left out.",
            *(source, is_stray.sum(), crs.name),
        )
        keep_rows(fields, ~is_stray)


def in_area(crs: CRS, easting: Floats, northing: Floats) -> Flags:
    """Which points lie in or near the area that the CRS is meant for."""
    return degrees_in_area(crs, *transform(crs, DEGREES, easting, northing))


def degrees_in_area(crs: CRS, longitude: Floats, latitude: Floats) -> Flags:
    area = crs.area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    span = (east - west if east > west else east - west + 360) + 2 * AREA_MARGIN
    is_along = (longitude - west + AREA_MARGIN) % 360 <= span
    return is_along & (latitude >= south - AREA_MARGIN) & (latitude <= north + AREA_MARGIN)
