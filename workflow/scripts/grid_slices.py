"""Grids one model's mean resistivities, and writes them as grids and points."""

from pathlib import Path

from aemcore.config.maps import Maps
from aemcore.deliverables.slice_files import write_gridded
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


@script
def grid_slices(job: Job, *, models: Path, maps: Maps, crs: str) -> None:
    """The slices for later stages, and each one's .asc, .shp and any kriging variance."""
    write_gridded(job.output, job.result, read_model_set(models), maps, crs)
