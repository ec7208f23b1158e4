"""Inverts one tile of a survey in one pass, and keeps the models of its core."""

from dataclasses import replace
from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth, Tiling
from aemcore.core.stored import read_with_system
from aemcore.inversion.invert import no_outcome, solve
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.stored import Checkpoints, as_found, read_guide, write_outcome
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
    tiling: Tiling,
    index: int,
    exchange: bool,
) -> None:
    """With ``exchange``, ``start`` holds the tiles of the pass before, and their one strength."""
    keep_freed_memory()
    system, table = read_with_system(soundings)
    thickness, known = layer_thickness(layering), read_guide(guide, table)
    outcome = no_outcome(system, thickness)
    if posed := pose_tile(system, table, thickness, settings, tiling, index, known):
        rows, problem, tile = posed
        first, saved = first_models(table, thickness, settings, start), Checkpoints(job.scratch)
        del table  # the problem has its own part of it
        agreed, rim = (as_found(constraints, start), tile.rim) if exchange else (constraints, None)
        outcome = solve(problem, rows, agreed, first, saved.last, saved.save, rim)
        outcome = replace(outcome, solution=outcome.solution.take(tile.core))
    write_outcome(outcome, thickness, job.output)
