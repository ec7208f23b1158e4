"""Inverts a survey for a few layers with free boundaries."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.inversion import Common, Layered, Layering
from aemcore.inversion import stored
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.invert import no_outcome
from aemcore.inversion.layered import invert_layered
from aemcore.pipeline.job import Job, script


@script
def invert_few_layers(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    start: Path,
    appraisal: Path,
    layering: Layering,
    settings: Common,
    constraints: Layered,
    plain: Path | None = None,
    lateral: float | None = None,
) -> None:
    """``start`` and ``appraisal`` are those of the sharp inversion."""
    task = stored.read_task(soundings, guide, layering, settings, plain, lateral)
    task = replace(task, layered=constraints)
    sharp, outcome = stored.read_solution(start), no_outcome(task)
    if (problem := task.pose()) and (trust := stored.read_appraisals([appraisal])):
        saved = stored.Checkpoints(job.scratch)
        outcome = invert_layered(problem, constraints, sharp, trust.doi_standard, saved)
    judge(outcome, task, [sharp])
    stored.write_outcome(outcome, job.output)
