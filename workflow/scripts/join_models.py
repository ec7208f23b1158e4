"""Joins an inversion and its appraisal into models, which have no elevations yet."""

from pathlib import Path

import numpy as np

from aemcore.core.parquet import write_model_set
from aemcore.core.stored import read_with_system
from aemcore.inversion.model_set import model_set_of
from aemcore.inversion.polarised_stored import gather_inversions
from aemcore.inversion.stored import read_summary
from aemcore.pipeline.job import Job, script


@script
def join_models(
    job: Job,
    *,
    kind: str,
    soundings: Path,
    inverted: Path,
    appraisal: Path,
    polarised: Path | None = None,
) -> None:
    system, table = read_with_system(soundings)
    thickness = np.array(read_summary(inverted).thickness)
    outcome, trust, with_ip = gather_inversions(inverted, appraisal, polarised, job.output)
    ground = np.full(len(table), np.nan)
    model_set = model_set_of(kind, system, table, thickness, outcome, trust, ground, with_ip)
    write_model_set(model_set, job.output)
