"""Applies the bias and the noise of the high-level lines to a survey's records."""

import shutil
from pathlib import Path

from aemcore.acceptance.correction import correct_by_high_level
from aemcore.config.lines import LineRanges, within
from aemcore.formats.store.data import NAVIGATION, RECORDS, SYSTEM
from aemcore.formats.store.parquet import read_table, write_table
from aemcore.pipeline.job import Job, script
from aemcore.tables import Records


@script
def correct_records(
    job: Job, *, imported: Path, lines: LineRanges, noise: bool, bias: bool
) -> None:
    """The entry is laid out as the import's, and takes its place in processing."""
    high = read_table(Records, imported / RECORDS, lambda line: within(line, lines))
    records = read_table(Records, imported / RECORDS)
    write_table(correct_by_high_level(records, high, noise=noise, bias=bias), job.output / RECORDS)
    for name in (SYSTEM, NAVIGATION):
        shutil.copyfile(imported / name, job.output / name)
