"""Adds to one model's depth slices all that holds an elevation."""

from pathlib import Path

from aemcore.config.maps import Maps
from aemcore.deliverables.slice_files import write_with_elevations
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


@script
def grid_slices(job: Job, *, models: Path, by_depth: Path, maps: Maps, crs: str) -> None:
    write_with_elevations(job.output, job.result, read_model_set(models), by_depth, maps, crs)
