"""The ground elevation of every sounding. No inversion needs it, so a new DEM is cheap."""

from pathlib import Path

from aemcore.core.parquet import write_table
from aemcore.core.stored import GROUND, read_soundings
from aemcore.pipeline.job import Job, script
from aemcore.processing.ground import Ground
from aemcore.readers.gis.rasters import elevations


@script
def find_elevations(
    job: Job, *, soundings: Path, dem: Path | None, dem_comes_first: bool, crs: str
) -> None:
    elevation = elevations(read_soundings(soundings), dem, dem_comes_first, crs)
    write_table(Ground(elevation=elevation), job.output / GROUND)
