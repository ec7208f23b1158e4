"""The ground under a survey, from a terrain raster."""

from pathlib import Path

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.gis.dem import doubt_about, sample_dem
from aemcore.processing.ground import Dem, settle_elevations
from aemcore.tables import Floats, Located


def elevations(table: Located, dem: Path | None, dem_comes_first: bool, crs: str) -> Floats:
    """With ``dem_comes_first`` the DEM replaces delivered elevations; else it fills their gaps."""
    if dem is None:
        return settle_elevations(table, None)
    under = dem_under(table, dem, crs, comes_first=dem_comes_first)
    if np.isnan(under.elevation).all() and (dem_comes_first or np.isnan(table.elevation).any()):
        raise InputError(
            f"{dem}: has no value under any sounding. Check that it covers the survey, and "
            f"that its CRS and `survey.crs` ({crs}) are right."
        )
    return settle_elevations(table, under)


def dem_under(table: Located, dem: Path, crs: str, *, comes_first: bool = False) -> Dem:
    sampled = sample_dem(dem, crs, table.easting, table.northing)
    return Dem(dem.name, sampled, comes_first, doubt_about(dem))
