"""Compares the processed altitude with GPS altitude over a DEM. It alters nothing."""

from pathlib import Path

from aemcore.core.stored import read_soundings
from aemcore.pipeline.job import Job, script
from aemcore.processing.delivered import ALTITUDE_CHECK, write_summary
from aemcore.processing.ground import compare_altitudes
from aemcore.readers.gis.rasters import dem_under


@script
def check_altitude(job: Job, *, soundings: Path, dem: Path, crs: str) -> None:
    table = read_soundings(soundings)
    rows = compare_altitudes(table, dem_under(table, dem, crs))
    write_summary(job.output, job.deliver, ALTITUDE_CHECK, rows)
