"""A DEM, the delivered elevation and GPS less altitude describe one ground, so they must agree."""

import logging

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from aemcore.tables import Flags, Floats, Located, Models, Soundings

logger = logging.getLogger(__name__)

DELIVERED, GPS = "the delivered elevation", "GPS elevation minus altitude"
ELEVATION_RANGE = (-500.0, 9000.0)  # m: no ground lies outside it
LEAP = 20.0  # m: the frame does not climb or sink this far at more than 45 degrees
OTHER_DATUM, LARGEST_GEOID = 3.0, 110.0  # m
# Trees, a coarse DEM on a slope and a lost laser each part two sources by FAR, but only in places.
FAR, FAR_SHARE, GROSS = 10.0, 0.1, 100.0  # m, of the soundings, and m
WATER_RUN, WATER_RIPPLE = 5, 1.0  # so many soundings in a row lie within so many m
WATER_DEPTH, WATER_REACH = 2.0, 300.0  # m
UNITS = {"feet": 0.3048, "decimetres": 0.1, "centimetres": 0.01, "depths, positive down": -1.0}


def own_sources(table: Located) -> dict[str, Floats]:
    """The ground in m according to the survey itself, by name, the best first."""
    sources = {DELIVERED: table.elevation}
    if isinstance(table, Soundings):
        sources[GPS] = table.gps_elevation - table.altitude
    return sources


def voids(table: Located, ground: Floats) -> Flags:
    """Where a value stands for "unknown": no ground has it, or the frame would have had to leap."""
    is_void = (ground <= ELEVATION_RANGE[0]) | (ground >= ELEVATION_RANGE[1])
    rows = np.flatnonzero(~is_void & ~np.isnan(ground))
    if not len(rows):
        return is_void
    values = ground[rows]
    altitude = table.altitude[rows] if isinstance(table, Soundings | Models) else 0.0
    # At a true cliff the altitude makes up for the step.
    climb = np.fmin(np.abs(np.diff(values + altitude)), np.abs(np.diff(values)))
    distance = np.hypot(np.diff(table.easting[rows]), np.diff(table.northing[rows]))
    leaps, on_one_line = climb > np.maximum(distance, LEAP), np.diff(table.line[rows]) == 0
    for extreme in (values.min(), values.max()):
        is_extreme = np.abs(ground - extreme) < 1e-6
        edges = np.diff(is_extreme[rows]) & on_one_line
        # Both sides of a leap may be extremes. A filler is the one at or below zero, or else rare.
        is_filler = extreme <= 0 or is_extreme[rows].mean() < 0.5
        if is_filler and edges.any() and leaps[edges].mean() > 0.5:
            return is_void | is_extreme
    return is_void


def water_surface(table: Located, ground: Floats, surface: Floats) -> Floats:
    """``surface`` in the datum of ``ground``, where that is a bed under it; NaN elsewhere.

    Water is level, a bed is never above it, and on land the two agree.
    """
    difference, nowhere = ground - surface, np.full(len(ground), np.nan)
    is_level = np.zeros(len(ground), dtype=bool)
    for _, rows in table.lines():
        if rows.stop - rows.start >= WATER_RUN:
            starts = np.ptp(sliding_window_view(surface[rows], WATER_RUN), axis=1) < WATER_RIPPLE
            is_level[rows] = np.convolve(starts, np.ones(WATER_RUN)) > 0
    on_land = difference[~is_level & ~np.isnan(difference)]
    shift = np.median(on_land) if len(on_land) > FAR_SHARE * len(ground) else 0.0
    depth = shift - difference
    is_deep = _level_runs(table, depth > WATER_DEPTH, surface)
    agrees = np.abs(depth) <= WATER_DEPTH
    is_above = is_level & (depth < -WATER_DEPTH)
    if (
        is_deep.sum() < max(WATER_RUN, 10 * is_above.sum())
        or agrees.sum() < FAR_SHARE * len(ground) / 2
        or (len(on_land) > len(ground) / 2 and np.mean(agrees[~is_level]) < 0.5)
    ):
        return nowhere
    positions = np.nan_to_num(np.column_stack([table.easting, table.northing]))
    distance, nearest = cKDTree(positions[is_deep]).query(positions)
    is_water = (distance < WATER_REACH) & (depth > 0)  # the shallows too
    is_water &= np.abs(surface - surface[is_deep][nearest]) < WATER_RIPPLE
    return np.where(is_water, surface + shift, nowhere)


def _level_runs(table: Located, chosen: Flags, surface: Floats) -> Flags:
    """The long runs of ``chosen`` soundings over which the surface is level from end to end."""
    ends = np.diff(chosen) | (np.diff(table.line) != 0) | (np.abs(np.diff(surface)) > WATER_RIPPLE)
    run = np.append(0, np.cumsum(ends))
    length, values = np.bincount(run), np.where(chosen, surface, 0.0)
    deviation = np.abs(values - (np.bincount(run, values) / length)[run])
    is_level = np.bincount(run, deviation) / length < WATER_RIPPLE / 3
    return chosen & (is_level & (length >= WATER_RUN))[run]


def disagreement(table: Located, sources: dict[str, Floats]) -> str | None:
    """How the two ``sources`` differ, with the likely cause and the cure, if they do."""
    (name, ground), (other_name, other) = sources.items()
    rows = np.flatnonzero(~np.isnan(ground + other))
    if not len(rows):
        return None
    ground, other = ground[rows], other[rows]
    offset = float(np.median(ground - other))
    rest = ground - other - offset
    is_far = np.abs(rest) > FAR
    is_patchy = is_far.mean() > FAR_SHARE or np.abs(rest).max() > GROSS
    if abs(offset) <= OTHER_DATUM and not is_patchy:
        return None
    said = f"{name} lies {abs(offset):.1f} m {'above' if offset > 0 else 'below'} {other_name}"
    for suspect, pair in ((name, (ground, other)), (other_name, (other, ground))):
        if unit := _other_unit(*pair):
            return f"{said}. They agree if {suspect} is in {unit}: convert it to metres."
    if not is_patchy:
        if abs(offset) > LARGEST_GEOID:
            return f"{said}, more than any datum explains. Check that both are of the ground here."
        if other_name == GPS:
            return (
                f"{said}, which points to another vertical datum: GPS heights are often above the "
                "ellipsoid, not the geoid. That does no harm if the first is above sea level."
            )
        return (
            f"{said}, as a median. One is in another vertical datum, such as the ellipsoid for the "
            "geoid, or is the bed of a sea or lake. Check that the first is the surface, above "
            "sea level."
        )
    worst = rows[np.abs(rest).argmax()]
    if any(np.mean(values[is_far] == 0) > 0.5 for values in (ground, other)):
        cause = "One is 0 there: either voids, or the sea while the other has its bed."
    elif np.mean(rest[is_far] < 0) > 0.9:
        cause = "The first is lower there: the bed of a sea or lake, or trees under the laser."
    else:
        cause = "One may be of another place or CRS, a picture, or too coarse for this terrain."
    return (
        f"{said}, as a median, and they part by over {FAR:g} m more at {is_far.sum()} of "
        f"{len(rows)} soundings, by {np.abs(rest).max():.0f} m at line {table.line[worst]} fid "
        f"{table.fid[worst]:.10g}. {cause} Look at both there."
    )


def _other_unit(values: Floats, metres: Floats) -> str | None:
    """The unit in which ``values`` match ``metres``: in size, or in relief if datums differ too."""
    for unit, factor in UNITS.items():
        before, after = values - metres, values * factor - metres
        has_size = np.median(np.abs(after)) < 0.15 * np.median(np.abs(metres))
        has_relief = _spread(after) < min(_spread(before), _spread(metres)) / 3
        if (has_size and _spread(after) <= _spread(before)) or has_relief:
            return unit
    return None


def _spread(values: Floats) -> float:
    return float(np.ptp(np.percentile(values, (10, 90))))
