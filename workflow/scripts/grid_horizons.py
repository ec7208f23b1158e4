"""Picks the horizons from every kind of model, and writes them as points and grids."""

from pathlib import Path

from aemcore.config.horizons import Horizon
from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.deliverables.horizon_files import write_horizons
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


@script
def grid_horizons(
    job: Job, *, models: list[Path], horizons: list[Horizon], maps: Maps, survey: Identity
) -> None:
    for folder in models:
        write_horizons(read_model_set(folder), horizons, maps, survey, job.result)
