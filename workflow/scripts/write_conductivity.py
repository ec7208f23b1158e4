"""The models as conductivity: their table, and a grid of each layer."""

from pathlib import Path

from aemcore.config.contractor import Gridding
from aemcore.contractor.conductivity import write_layer_grids
from aemcore.deliverables.conductivity_table import (
    write_conductivity_table,
)
from aemcore.deliverables.contractor_names import CONDUCTIVITY
from aemcore.deliverables.names import safe_name
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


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
    path = job.result(f"{CONDUCTIVITY}/{safe_name(name)}_SCI.xyz")
    write_conductivity_table(path, model_set, f"{title}: conductivity models", crs, datum)
    write_layer_grids(model_set, gridding, crs, job.result, job.threads)
