"""Joins the tiles of a survey's inversion."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.core.stored import read_with_system
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.stored import (
    as_found,
    read_guide,
    read_outcome,
    read_solution,
    read_summary,
    write_outcome,
)
from aemcore.inversion.tiles import join_passes
from aemcore.pipeline.job import Job, script


@script
def join_tiles(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    passes: list[list[Path]],
    start: list[Path],
) -> None:
    """Store the last pass's models as ``invert_survey`` would have."""
    thickness = layer_thickness(layering)
    system, table = read_with_system(soundings)
    task = (system, table, thickness, settings, as_found(constraints, passes[-1]))
    histories = [[read_summary(tile).history for tile in tiles] for tiles in passes]
    last = map(read_outcome, passes[-1])
    outcome = join_passes(*task, last, histories, read_guide(guide, table))
    judge(outcome, *task, smooth=map(read_solution, start))
    write_outcome(outcome, thickness, job.output)
