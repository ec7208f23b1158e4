"""Fills the gaps in the ground's elevation."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from aemcore.tables import Floats, Soundings, Table

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ground(Table):
    elevation: Floats  # m, one for each sounding


def fill_elevations(soundings: Soundings, known: Floats) -> Floats:
    """``known`` with its gaps filled from the next best source, and a warning for each source.

    A source may be in another vertical datum, so it is levelled to what is already known.
    """
    elevation = known.copy()
    for name, source in (
        ("the delivered elevation", soundings.elevation),
        ("GPS elevation minus altitude", soundings.gps_elevation - soundings.altitude),
    ):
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
