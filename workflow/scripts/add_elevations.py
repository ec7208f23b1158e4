"""Gives the models their elevations."""

from pathlib import Path

from aemcore.core.files import copy
from aemcore.core.parquet import read_columns, share_model_set
from aemcore.core.stored import GROUND
from aemcore.inversion.summary import SUMMARY
from aemcore.pipeline.job import Job, script


@script
def add_elevations(job: Job, *, by_depth: Path, elevation: Path) -> None:
    (ground,) = read_columns(elevation / GROUND, "elevation")
    (record,) = read_columns(by_depth / "models.parquet", "record")
    share_model_set(by_depth, ground[record - 1], job.output)
    copy(by_depth / SUMMARY, job.output / SUMMARY)
