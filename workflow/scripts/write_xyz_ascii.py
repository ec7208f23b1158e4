"""Writes `results/xyz_ascii/`, and `results/x_component/` where X is delivered."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.identity import Identity
from aemcore.core.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.products.models.xyz_ascii import deliver_xyz_ascii


@script
def write_xyz_ascii(job: Job, *, models: Path, survey: Identity, scheme: str = "SCI") -> None:
    deliver_xyz_ascii(
        job.deliver, replace(read_model_set(models, whole=True), scheme=scheme), survey
    )
