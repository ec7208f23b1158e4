"""The models as conductivity: their table, and a grid of each layer."""

from functools import partial
from pathlib import Path

from aemcore.config.contractor import Gridding
from aemcore.core.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.conductivity import (
    TABLE,
    write_conductivity_table,
    write_layer_grids,
)
from aemcore.products.names import safe_name


@script
def write_conductivity(
    job: Job,
    *,
    models: Path,
    name: str,
    title: str,
    gridding: Gridding,
    crs: str,
    datum: str | None = None,
) -> None:
    model_set = read_model_set(models)
    file_of = partial(job.deliver, survey=safe_name(name))
    write_conductivity_table(file_of, TABLE, model_set, f"{title}: conductivity models", crs, datum)
    write_layer_grids(model_set, gridding, crs, job.deliver, job.threads)
