"""Inverts a survey for a few layers with free boundaries, and appraises those models."""

from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Layered
from aemcore.core.parquet import read_table, write_table
from aemcore.core.stored import read_with_system
from aemcore.inversion import stored as store
from aemcore.inversion.diagnosis import judge_layered
from aemcore.inversion.layered import invert_layered
from aemcore.inversion.layered_appraisal import appraise_layered
from aemcore.inversion.layered_problem import LayeredProblem
from aemcore.inversion.solution import Appraisal
from aemcore.pipeline.job import Job, script


@script
def invert_few_layers(
    job: Job, *, soundings: Path, start: Path, appraisal: Path, settings: Common, layered: Layered
) -> None:
    """``start`` and ``appraisal`` are those of the sharp inversion."""
    system, table = read_with_system(soundings)
    sharp, fine = store.read_solution(start), np.array(store.read_summary(start).thickness)
    doi = read_table(Appraisal, appraisal / store.APPRAISAL).doi_standard
    problem = LayeredProblem(system, table.take(sharp.row), sharp.used, settings, layered)
    saved = store.Checkpoints(job.scratch)
    outcome = invert_layered(problem, sharp, fine, doi, saved.last, saved.save)
    judge_layered(outcome, table, settings, sharp)
    store.write_outcome(outcome, problem.thickness, job.output)
    write_table(appraise_layered(problem, outcome.solution, fine), job.output / store.APPRAISAL)
