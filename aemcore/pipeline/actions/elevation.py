"""The ground elevation of every sounding. No inversion needs it, so a new DEM is cheap."""

import logging
from pathlib import Path

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.dem import sample_dem
from aemcore.formats.parquet import write_table
from aemcore.pipeline.actions.stored_data import GROUND, read_soundings
from aemcore.pipeline.job import Job
from aemcore.processing.ground import Ground, fill_elevations
from aemcore.tables import Floats, Located

logger = logging.getLogger(__name__)


def find_elevations(
    job: Job, *, soundings: Path, dem: Path | None, dem_comes_first: bool, crs: str
) -> None:
    elevation = elevations(read_soundings(soundings), dem, dem_comes_first, crs)
    write_table(Ground(elevation=elevation), job.output / GROUND)


def elevations(table: Located, dem: Path | None, dem_comes_first: bool, crs: str) -> Floats:
    """With ``dem_comes_first`` the DEM replaces delivered elevations; else it fills their gaps."""
    known = table.elevation
    if dem and (dem_comes_first or np.isnan(known).any()):
        sampled = sample_dem(dem, crs, table.easting, table.northing)
        if np.isnan(sampled).all():
            raise InputError(
                f"{dem}: has no value under any sounding. Check that it covers the survey, and "
                f"that its CRS and `survey.crs` ({crs}) are right."
            )
        known = sampled if dem_comes_first else np.where(np.isnan(known), sampled, known)
        if not dem_comes_first:
            filled = np.sum(np.isnan(table.elevation) & ~np.isnan(known))
            logger.warning("%d soundings have no elevation, and take that of %s.", filled, dem.name)
    return fill_elevations(table, known)
