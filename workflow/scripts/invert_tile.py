"""Inverts one tile of a survey in one pass, and keeps the models of its core."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth, Tiling
from aemcore.inversion.invert import no_outcome, solve
from aemcore.inversion.stored import Checkpoints, as_found, read_task, write_outcome
from aemcore.inversion.tiles import pose_tile
from aemcore.pipeline.environment import keep_freed_memory
from aemcore.pipeline.job import Job, script
from aemcore.readers.workbench.models import first_models


@script
def invert_tile(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    start: list[Path],
    plain: Path | None,
    lateral: float | None,
    tiling: Tiling,
    index: int,
    exchange: bool,
) -> None:
    """With ``exchange``, ``start`` holds the tiles of the pass before, and their one strength."""
    keep_freed_memory()
    task = read_task(soundings, guide, layering, settings, plain, lateral)
    (problem, tile), outcome = pose_tile(task, tiling, index), no_outcome(task)
    if problem:
        first = first_models(task, start)
        del task  # the problem has its own part of the soundings
        agreed, rim = (as_found(constraints, start), tile.rim) if exchange else (constraints, None)
        outcome = solve(problem, agreed, first, Checkpoints(job.scratch), rim)
        outcome = replace(outcome, solution=outcome.solution.take(tile.core))
    write_outcome(outcome, job.output)
