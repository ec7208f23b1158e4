"""The depths of investigation and the uncertainty of the models in one tile's core."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth, Tiling
from aemcore.core.parquet import write_table
from aemcore.core.stored import read_with_system
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.stored import APPRAISAL, as_found, read_guide, read_solution
from aemcore.inversion.tiles import pose_tile
from aemcore.pipeline.environment import keep_freed_memory
from aemcore.pipeline.job import Job, script


@script
def appraise_tile(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    inverted: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    tiling: Tiling,
    index: int,
) -> None:
    keep_freed_memory()
    system, table = read_with_system(soundings)
    thickness, known = layer_thickness(layering), read_guide(guide, table)
    if posed := pose_tile(system, table, thickness, settings, tiling, index, known):
        _, problem, tile = posed
        del table  # the problem has its own part of it
        solution = read_solution(inverted).take(tile.members)
        appraisal = appraisal_of(problem, as_found(constraints, [inverted]), solution)
        write_table(appraisal.take(tile.core), job.output / APPRAISAL)
