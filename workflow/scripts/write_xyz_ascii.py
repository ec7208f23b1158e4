"""Writes `results/xyz_ascii/`, and `results/x_component/` where X is delivered."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.identity import Identity
from aemcore.core.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.products.models.xyz_ascii import write_dat_and_syn, write_inv
from aemcore.products.names import model_stem


@script
def write_xyz_ascii(job: Job, *, models: Path, survey: Identity, scheme: str = "SCI") -> None:
    """The `_inv` file, and the `_dat` and `_syn` files of models that have their data."""
    model_set = replace(read_model_set(models), scheme=scheme)
    stem = f"xyz_ascii/{model_stem(survey, model_set.kind)}"
    write_inv(job.result(f"{stem}_inv.xyz"), model_set, survey)
    if model_set.models.predicted is not None:
        dat, syn = job.result(f"{stem}_dat.xyz"), job.result(f"{stem}_syn.xyz")
        write_dat_and_syn(dat, syn, model_set, survey)
    if (in_x := model_set.x_component) is not None:
        stem = f"x_component/{model_stem(survey, model_set.kind)}_X"
        dat, syn = job.result(f"{stem}_dat.xyz"), job.result(f"{stem}_syn.xyz")
        write_dat_and_syn(dat, syn, replace(in_x, scheme=f"X_{scheme}"), survey)
