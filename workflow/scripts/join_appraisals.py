"""Joins the appraisals of a survey's tiles."""

from pathlib import Path

from aemcore.core.parquet import write_table
from aemcore.inversion.stored import APPRAISAL, read_appraisals
from aemcore.pipeline.job import Job, script


@script
def join_appraisals(job: Job, *, tiles: list[Path]) -> None:
    if appraisal := read_appraisals(tiles):
        write_table(appraisal, job.output / APPRAISAL)
