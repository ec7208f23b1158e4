"""Joins the tiles of a survey's inversion."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.inversion import stored
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.summary import read_summary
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
    plain: Path | None = None,
    lateral: float | None = None,
) -> None:
    """Store the last pass's models as ``invert_survey`` would have."""
    task = stored.read_task(soundings, guide, layering, settings, plain, lateral)
    histories = [[read_summary(tile).history for tile in tiles] for tiles in passes]
    last = map(stored.read_outcome, passes[-1])
    outcome = join_passes(task, stored.as_found(constraints, passes[-1]), last, histories)
    judge(outcome, task, map(stored.read_solution, start))
    stored.write_outcome(outcome, job.output)
