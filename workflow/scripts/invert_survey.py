"""The final inversion of a survey, which carries on from its last iteration after a crash."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.core.stored import read_with_system
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.invert import invert
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.stored import Checkpoints, read_guide, read_solution, write_outcome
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
) -> None:
    keep_freed_memory()
    system, table = read_with_system(soundings)
    thickness = layer_thickness(layering)
    task = (system, table, thickness, settings, constraints)
    saved = Checkpoints(job.scratch)
    first = first_models(table, thickness, settings, start)
    known = read_guide(guide, table)
    outcome = invert(
        *task, spatial=True, start=first, resume=saved.last, after_iteration=saved.save, guide=known
    )
    judge(outcome, *task, smooth=map(read_solution, start))
    write_outcome(outcome, thickness, job.output)
