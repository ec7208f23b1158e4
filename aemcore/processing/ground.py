"""Fills the gaps in the ground's elevation."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from aemcore.tables import Floats, Integers, Located, Soundings, Table

logger = logging.getLogger(__name__)

# Ground seldom changes by this step within this distance. A laser that lost its return does.
SUSPECT_STEP, NEIGHBOURHOOD = 10.0, 50.0  # m
LINES_NAMED = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Ground(Table):
    elevation: Floats  # m, one for each sounding


def fill_elevations(soundings: Located, known: Floats) -> Floats:
    """``known`` with its gaps filled from the next best source, and a warning for each source.

    A source may be in another vertical datum, so it is levelled to what is already known.
    """
    elevation = known.copy()
    sources = {"the delivered elevation": soundings.elevation}
    if isinstance(soundings, Soundings):
        sources["GPS elevation minus altitude"] = soundings.gps_elevation - soundings.altitude
    for name, source in sources.items():
        gaps, both = np.isnan(elevation) & ~np.isnan(source), ~np.isnan(elevation + source)
        if gaps.any():
            shift = float(np.median((elevation - source)[both])) if both.any() else 0.0
            elevation[gaps] = source[gaps] + shift
            how = f"levelled by {shift:+.1f} m to the known ones" if both.any() else "unlevelled"
            logger.warning(
                "%d soundings lack an elevation, and take %s, %s.", gaps.sum(), name, how
            )

    positions = np.column_stack([soundings.easting, soundings.northing])
    placed = np.isfinite(positions).all(axis=1)
    _warn_of_steps(soundings.line[placed], positions[placed], known[placed], elevation[placed])
    gaps, filled = np.isnan(elevation) & placed, ~np.isnan(elevation) & placed
    if not filled.any():
        logger.warning(
            "No elevation is known, so the ground is put at 0 m. Give `dem.final`, or an "
            "`elevation` or `gps_elevation` in `data.columns`."
        )
        return np.zeros(len(soundings))
    if gaps.any():
        elevation[gaps] = elevation[filled][cKDTree(positions[filled]).query(positions[gaps])[1]]
        logger.warning("%d soundings take the elevation of their nearest neighbour.", gaps.sum())
    return elevation


def _warn_of_steps(line: Integers, positions: Floats, known: Floats, elevation: Floats) -> None:
    """Name the lines on which a filled elevation contradicts a known one close by."""
    is_known = ~np.isnan(known)
    filled = np.flatnonzero(~is_known & ~np.isnan(elevation))
    if not (is_known.any() and len(filled)):
        return
    distance, nearest = cKDTree(positions[is_known]).query(positions[filled])
    step = np.abs(elevation[filled] - known[is_known][nearest])
    suspect = filled[(distance < NEIGHBOURHOOD) & (step > SUSPECT_STEP)]
    if len(suspect):
        lines, counts = np.unique(line[suspect], return_counts=True)
        worst = lines[np.argsort(-counts, kind="stable")[:LINES_NAMED]]
        logger.warning(
            "%d filled elevations differ by over %g m from a known one within %g m, most of them "
            "on these lines: %s. Check the altitude there, or give a `dem.final` that covers them.",
            *(len(suspect), SUSPECT_STEP, NEIGHBOURHOOD, ", ".join(map(str, worst))),
        )
