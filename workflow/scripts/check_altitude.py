"""Compares the processed altitude with GPS altitude over a DEM. It alters nothing."""

from pathlib import Path

from aemcore.core.csv_tables import write_csv
from aemcore.core.stored import read_soundings
from aemcore.pipeline.job import Job, script
from aemcore.processing.ground import compare_altitudes
from aemcore.processing.summary import ALTITUDE_CHECK
from aemcore.readers.gis.rasters import dem_under


@script
def check_altitude(job: Job, *, soundings: Path, dem: Path, crs: str) -> None:
    table = read_soundings(soundings)
    write_csv(job.deliver(ALTITUDE_CHECK), compare_altitudes(table, dem_under(table, dem, crs)))
