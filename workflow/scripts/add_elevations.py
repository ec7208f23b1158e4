"""Gives the models their elevations."""

from pathlib import Path

from aemcore.copying import copy
from aemcore.formats.store.data import GROUND
from aemcore.formats.store.inversion import CONVERGENCE, SUMMARY
from aemcore.formats.store.parquet import read_columns, share_model_set
from aemcore.pipeline.job import Job, script


@script
def add_elevations(job: Job, *, by_depth: Path, elevation: Path) -> None:
    (ground,) = read_columns(elevation / GROUND, "elevation")
    (record,) = read_columns(by_depth / "models.parquet", "record")
    share_model_set(by_depth, ground[record - 1], job.output)
    for name in (CONVERGENCE, SUMMARY):
        copy(by_depth / name, job.output / name)
