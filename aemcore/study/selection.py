"""Picks the soundings that a study inverts."""

import numpy as np
import shapely

from aemcore.config.study import Corners
from aemcore.errors import InputError
from aemcore.tables import Flags, Soundings


def select(table: Soundings, lines: list[int], area: Corners | None) -> Soundings:
    """Those on the ``lines`` and in the ``area``. Either may be left open."""
    if absent := np.setdiff1d(lines, table.line).tolist():
        raise InputError(
            f"`study.lines` in the survey's YAML names {', '.join(map(str, absent))}, but the "
            f"survey has no such line. Choose among its lines, {table.line[0]} to {table.line[-1]}."
        )
    if lines:
        table = table.take(np.isin(table.line, lines))
    if area is not None:
        table = table.take(_inside(area, table))
    return table


def _inside(area: Corners, table: Soundings) -> Flags:
    polygon = shapely.Polygon(area)
    if not polygon.is_valid:
        raise InputError(
            "The outline `study.area` in the survey's YAML crosses itself or encloses nothing. "
            "Give its corners in order around the area."
        )
    inside = shapely.intersects_xy(polygon, table.easting, table.northing)
    if not inside.any():
        raise InputError(
            "`study.area` in the survey's YAML holds none of the soundings, which lie within "
            f"E {np.nanmin(table.easting):.0f} to {np.nanmax(table.easting):.0f} and "
            f"N {np.nanmin(table.northing):.0f} to {np.nanmax(table.northing):.0f}. "
            "Give its corners as [easting, northing] in `survey.crs`."
        )
    return inside
