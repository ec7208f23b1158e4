"""The ground elevation of every sounding. No inversion needs it, so a new DEM is cheap."""

from pathlib import Path

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.gis.dem import doubt_about, sample_dem
from aemcore.formats.store.data import GROUND, read_soundings
from aemcore.formats.store.parquet import write_table
from aemcore.pipeline.job import Job
from aemcore.processing.ground import Dem, Ground, settle_elevations
from aemcore.tables import Floats, Located


def find_elevations(
    job: Job, *, soundings: Path, dem: Path | None, dem_comes_first: bool, crs: str
) -> None:
    elevation = elevations(read_soundings(soundings), dem, dem_comes_first, crs)
    write_table(Ground(elevation=elevation), job.output / GROUND)


def elevations(table: Located, dem: Path | None, dem_comes_first: bool, crs: str) -> Floats:
    """With ``dem_comes_first`` the DEM replaces delivered elevations; else it fills their gaps."""
    if dem is None:
        return settle_elevations(table, None)
    sampled = sample_dem(dem, crs, table.easting, table.northing)
    if np.isnan(sampled).all() and (dem_comes_first or np.isnan(table.elevation).any()):
        raise InputError(
            f"{dem}: has no value under any sounding. Check that it covers the survey, and "
            f"that its CRS and `survey.crs` ({crs}) are right."
        )
    return settle_elevations(table, Dem(dem.name, sampled, dem_comes_first, doubt_about(dem)))
