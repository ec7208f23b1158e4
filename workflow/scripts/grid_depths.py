"""Grids one model's mean resistivities by depth."""

from pathlib import Path

from aemcore.config.maps import Maps
from aemcore.core.parquet import GATES, read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.products.slices.files import write_by_depth


@script
def grid_depths(job: Job, *, models: Path, maps: Maps, crs: str) -> None:
    write_by_depth(job.output, job.deliver, read_model_set(models, without=GATES), maps, crs)
