"""The final inversion of a survey, which carries on from its last iteration after a crash."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.invert import invert
from aemcore.inversion.stored import Checkpoints, read_solution, read_task, write_outcome
from aemcore.pipeline.environment import keep_freed_memory
from aemcore.pipeline.job import Job, script
from aemcore.readers.workbench.models import first_models


@script
def invert_survey(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    start: list[Path],
    plain: Path | None = None,
    lateral: float | None = None,
) -> None:
    keep_freed_memory()
    task = read_task(soundings, guide, layering, settings, plain, lateral)
    outcome = invert(task, constraints, first_models(task, start), Checkpoints(job.scratch))
    judge(outcome, task, map(read_solution, start))
    write_outcome(outcome, job.output)
