"""SCI in overlapping tiles, each a job.

In the first pass a tile is inverted alone. In each later pass it starts from the models that the
last one kept, and holds its rim to them, so that it agrees with its neighbours.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.config.compute import Tiling
from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.formats.store.data import read_with_system
from aemcore.formats.store.inversion import (
    APPRAISAL,
    as_found,
    read_solution,
    read_summary,
    write_outcome,
)
from aemcore.formats.store.parquet import read_table, write_table
from aemcore.inversion.invert import conclude, no_outcome, phases, pose
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.minimise import Phase, iterate
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Appraisal, Iteration, Solution, State
from aemcore.inversion.start import start_model
from aemcore.inversion.tiles import Tile, cut_tile
from aemcore.pipeline.actions.appraisal import appraisal_of
from aemcore.pipeline.actions.sci import (
    Checkpoints,
    first_models,
    report,
    warn_if_too_sharp,
    warn_of_unmodelled,
)
from aemcore.pipeline.job import Job
from aemcore.system import System
from aemcore.tables import Floats, Integers, Soundings


def invert_tile(
    job: Job,
    *,
    soundings: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    start: list[Path],
    tiling: Tiling,
    index: int,
    exchange: bool,
) -> None:
    """With ``exchange``, ``start`` holds the tiles of the pass before."""
    system, table = read_with_system(soundings)
    thickness = layer_thickness(layering)
    posed = _pose_tile(system, table, thickness, settings, tiling, index)
    if posed is None:
        write_outcome(no_outcome(system, thickness), thickness, job.output)
        return
    rows, problem, tile = posed
    first = start_model(problem, first_models(table, thickness, settings, start)[rows])
    checkpoints = Checkpoints(job)
    state = checkpoints.last or State.at(first)
    if exchange:  # all tiles now take one strength
        constraints = as_found(constraints, start)
        steps, frozen = [Phase(constraints)], tile.rim
    else:
        steps, frozen = phases(problem, constraints, first), None
    for state in iterate(problem, steps, state, frozen):  # noqa: B020
        checkpoints.save(state)
    outcome = conclude(problem, rows, constraints, state)
    write_outcome(
        replace(outcome, solution=outcome.solution.take(tile.core)), thickness, job.output
    )


def join_tiles(
    job: Job,
    *,
    soundings: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    passes: list[list[Path]],
    start: list[Path],
) -> None:
    """Store the last pass's models as ``invert_survey`` would have."""
    system, table = read_with_system(soundings)
    thickness = layer_thickness(layering)
    rows, problem = pose(system, table, thickness, settings, spatial=True)
    outcome = no_outcome(system, thickness)
    if problem is not None:
        solution = Solution.concatenate([read_solution(tile) for tile in passes[-1]])
        state = replace(
            State.at(solution.model[np.argsort(solution.row)]),
            history=tuple(row for tiles in passes for row in _joined_history(tiles)),
            converged=all(read_summary(tile).converged for tile in passes[-1]),
        )
        outcome = conclude(problem, rows, as_found(constraints, passes[-1]), state)
    if isinstance(constraints, Smooth):
        warn_of_unmodelled(system, table)
    warn_if_too_sharp(outcome, start)
    report(outcome, system, table, thickness, settings, constraints)
    write_outcome(outcome, thickness, job.output)


def appraise_tile(
    job: Job,
    *,
    soundings: Path,
    inverted: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    tiling: Tiling,
    index: int,
) -> None:
    thickness = layer_thickness(layering)
    if posed := _pose_tile(*read_with_system(soundings), thickness, settings, tiling, index):
        _, problem, tile = posed
        solution = read_solution(inverted).take(tile.members)
        appraisal = appraisal_of(problem, as_found(constraints, [inverted]), solution)
        write_table(appraisal.take(tile.core), job.output / APPRAISAL)


def join_appraisals(job: Job, *, tiles: list[Path]) -> None:
    files = [tile / APPRAISAL for tile in tiles if (tile / APPRAISAL).exists()]
    appraisal = Appraisal.concatenate([read_table(Appraisal, file) for file in files])
    write_table(appraisal.take(np.argsort(appraisal.row)), job.output / APPRAISAL)


def _pose_tile(
    system: System,
    table: Soundings,
    thickness: Floats,
    settings: Common,
    tiling: Tiling,
    index: int,
) -> tuple[Integers, Problem, Tile] | None:
    """The tile's rows among all soundings, its problem and itself; None if it is empty."""
    rows, whole = pose(system, table, thickness, settings, spatial=True)
    if whole is None:
        return None
    tile = cut_tile(whole, index, tiling.tiles, tiling.overlap)
    _, problem = pose(system, table.take(rows[tile.members]), thickness, settings, spatial=True)
    return None if problem is None else (rows[tile.members], problem, tile)


def _joined_history(tiles: list[Path]) -> list[Iteration]:
    """One pass's history: sums and medians over its tiles. One that has ended keeps its values."""
    histories = [history for tile in tiles if (history := read_summary(tile).history)]
    joined = []
    for step in range(max(map(len, histories))):
        rows = [history[min(step, len(history) - 1)] for history in histories]
        joined.append(
            Iteration(
                objective=sum(row.objective for row in rows),
                median_residual=float(np.median([row.median_residual for row in rows])),
                cg_steps=max(h[step].cg_steps for h in histories if step < len(h)),
            )
        )
    return joined
