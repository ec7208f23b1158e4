"""The depths of investigation and the uncertainty of an inversion's models."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.core.parquet import write_table
from aemcore.core.stored import read_with_system
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.invert import pose
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.stored import APPRAISAL, as_found, read_guide, read_solution
from aemcore.pipeline.environment import keep_freed_memory
from aemcore.pipeline.job import Job, script


@script
def appraise(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    inverted: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
) -> None:
    keep_freed_memory()
    system, table = read_with_system(soundings)
    thickness, known = layer_thickness(layering), read_guide(guide, table)
    _, problem = pose(system, table, thickness, settings, spatial=True, guide=known)
    if problem is None:  # every sounding is inverted with IP
        return
    del table  # the problem has its own copy, and this job has the largest peak of memory
    appraisal = appraisal_of(problem, as_found(constraints, [inverted]), read_solution(inverted))
    write_table(appraisal, job.output / APPRAISAL)
