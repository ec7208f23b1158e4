"""Refuses a DEM that misses the survey, as soon as the positions are known."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from aemcore.errors import InputError
from aemcore.formats.gis.dem import sample_dem
from aemcore.formats.store.data import RECORDS
from aemcore.pipeline.job import Job

SAMPLE_POINTS = 10_000


def check_terrain(job: Job, *, imported: Path, dems: dict[str, Path], crs: str) -> None:
    """``dems`` are by their key in the `dem` section. The entry stays empty."""
    table = pq.read_table(imported / RECORDS, columns=["easting", "northing"])
    step = -(-len(table) // SAMPLE_POINTS)
    easting, northing = (column.to_numpy()[::step] for column in table.columns)
    for key, dem in dems.items():
        if np.isnan(sample_dem(dem, crs, easting, northing)).all():
            raise InputError(
                f"{dem}: has no value under the survey, which lies around easting "
                f"{np.median(easting):.0f}, northing {np.median(northing):.0f} in {crs}. Check "
                f"that dem.{key} covers it, and that the raster's CRS and survey.crs are right."
            )
