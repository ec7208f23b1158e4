"""Applies the bias and the noise of the high-level lines to a survey's records."""

import shutil
from pathlib import Path

from aemcore.config.data import LineRanges, within
from aemcore.core.parquet import read_table, write_table
from aemcore.core.stored import NAVIGATION, RECORDS, SYSTEM, read_stored_system
from aemcore.core.tables import Records
from aemcore.pipeline.job import Job, script
from aemcore.processing.measured_noise import correct_by_high_level


@script
def correct_records(
    job: Job, *, imported: Path, lines: LineRanges, noise: bool, bias: bool
) -> None:
    """The entry is laid out as the import's, and takes its place in processing."""
    high = read_table(Records, imported / RECORDS, lambda line: within(line, lines))
    records = read_table(Records, imported / RECORDS)
    system = read_stored_system(imported)
    write_table(
        correct_by_high_level(records, high, system, noise=noise, bias=bias), job.output / RECORDS
    )
    for name in (SYSTEM, NAVIGATION):
        shutil.copyfile(imported / name, job.output / name)
