"""Writes the small tables that processing publishes."""

import csv
from collections.abc import Sequence

from aemcore.pipeline.job import Job
from aemcore.processing.summary import Row


def write_summary(job: Job, name: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
    """Write a CSV into the entry, for later stages, and into ``results/processing/``."""
    for path in (job.output / name, job.result(f"processing/{name}")):
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([columns, *rows])
