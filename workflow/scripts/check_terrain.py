"""Refuses a DEM that misses the survey, as soon as the positions are known."""

from pathlib import Path

from aemcore.core.parquet import read_columns
from aemcore.core.stored import RECORDS
from aemcore.pipeline.job import Job, script
from aemcore.readers.gis.rasters import check_coverage


@script
def check_terrain(job: Job, *, imported: Path, dems: dict[str, Path], crs: str) -> None:
    """``dems`` are by their key in the `dem` section. The entry stays empty."""
    easting, northing = read_columns(imported / RECORDS, "easting", "northing")
    check_coverage(dems, crs, easting, northing)
