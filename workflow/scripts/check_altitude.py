"""Compares the processed altitude with GPS altitude over a DEM. It alters nothing."""

from pathlib import Path

from aemcore.formats.gis.elevations import dem_under
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.summaries import write_summary
from aemcore.pipeline.job import Job, script
from aemcore.processing.altitude_check import compare_altitudes
from aemcore.processing.summary import ALTITUDE_COLUMNS


@script
def check_altitude(job: Job, *, soundings: Path, dem: Path, crs: str) -> None:
    table = read_soundings(soundings)
    rows = compare_altitudes(table, dem_under(table, dem, crs))
    write_summary(job.output, job.result, "altitude_check.csv", ALTITUDE_COLUMNS, rows)
