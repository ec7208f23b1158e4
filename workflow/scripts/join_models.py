"""Joins an inversion, its appraisal and the elevations into what deliverables are made from."""

import shutil
from pathlib import Path

import numpy as np

from aemcore.formats.store.data import GROUND, read_with_system
from aemcore.formats.store.inversion import (
    APPRAISAL,
    CONVERGENCE,
    SUMMARY,
    read_outcome,
    read_summary,
)
from aemcore.formats.store.parquet import read_table, write_model_set
from aemcore.inversion.model_set import model_set_of
from aemcore.inversion.solution import Appraisal
from aemcore.pipeline.job import Job, script
from aemcore.processing.ground import Ground


@script
def join_models(
    job: Job, *, kind: str, soundings: Path, inverted: Path, appraisal: Path, elevation: Path
) -> None:
    system, table = read_with_system(soundings)
    thickness, outcome = np.array(read_summary(inverted).thickness), read_outcome(inverted)
    trust = read_table(Appraisal, appraisal / APPRAISAL)
    ground = read_table(Ground, elevation / GROUND).elevation
    model_set = model_set_of(kind, system, table, thickness, outcome, trust, ground)
    write_model_set(model_set, job.output)
    for name in (CONVERGENCE, SUMMARY):
        shutil.copyfile(inverted / name, job.output / name)
