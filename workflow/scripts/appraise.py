"""The depths of investigation and the uncertainty of an inversion's models, or of one tile's."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.inversion import Common, Factors, Layered, Layering, Tiling
from aemcore.core.parquet import write_table
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.stored import APPRAISAL, as_found, read_solution, read_task
from aemcore.inversion.tiles import pose_tile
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
    constraints: Factors,
    plain: Path | None,
    lateral: float | None,
    tiling: Tiling | None = None,
    index: int = 0,
) -> None:
    keep_freed_memory()
    task = read_task(soundings, guide, layering, settings, plain, lateral)
    task = replace(task, layered=constraints if isinstance(constraints, Layered) else None)
    problem, tile = pose_tile(task, tiling, index)
    del task  # the problem has its own soundings, and this job has the largest peak of memory
    if problem:
        solution = read_solution(inverted).take(tile.members)
        appraisal = appraisal_of(problem, as_found(constraints, [inverted]), solution)
        write_table(appraisal.take(tile.core), job.output / APPRAISAL)
