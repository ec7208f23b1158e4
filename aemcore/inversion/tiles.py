"""Divides a survey that is too large for one machine into overlapping tiles.

In the first pass a tile is inverted alone. In each later pass it starts from the models that the
last one kept, and holds its rim to them, so that it agrees with its neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from aemcore.config.compute import Tiling
from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.inversion.guide import UNGUIDED, Guide
from aemcore.inversion.invert import conclude, no_outcome, pose
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Iteration, Outcome, Solution, State
from aemcore.system import System
from aemcore.tables import Flags, Floats, Integers, Soundings

History = tuple[Iteration, ...]


@dataclass(frozen=True)
class Tile:
    members: Integers  # the soundings that are inverted together, ascending
    core: Flags  # of the members: those whose models are kept; each sounding is in one core
    rim: Flags  # of the members: those that are linked to soundings beyond the tile


def cut_tile(problem: Problem, index: int, count: int, overlap: float) -> Tile:
    """One of ``count`` tiles of about equal size, with the soundings within ``overlap`` m of it."""
    positions = np.column_stack([problem.soundings.easting, problem.soundings.northing])
    core = _core(positions, np.arange(len(positions)), index, count)
    distance, _ = cKDTree(positions[core]).query(positions, distance_upper_bound=overlap)
    inside = np.isfinite(distance)
    members, graph = np.flatnonzero(inside), problem.graph
    in_core = np.isin(members, core)
    return Tile(
        members, in_core, np.isin(members, graph.owners[~inside[graph.neighbours]]) & ~in_core
    )


def pose_tile(
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    tiling: Tiling,
    index: int,
    guide: Guide = UNGUIDED,
) -> tuple[Integers, Problem, Tile] | None:
    """The tile's rows among all soundings, its problem and itself; None if it is empty."""
    rows, whole = pose(system, soundings, thickness, settings, spatial=True)
    if whole is None:
        return None
    tile = cut_tile(whole, index, tiling.tiles, tiling.overlap)
    rows = rows[tile.members]
    own = (soundings.take(rows), thickness, settings)
    _, problem = pose(system, *own, spatial=True, guide=guide.take(rows))
    return None if problem is None else (rows, problem, tile)


def join_passes(
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    constraints: Smooth | Sharp,
    last: Sequence[Outcome],
    histories: Sequence[Sequence[History]],
    guide: Guide = UNGUIDED,
) -> Outcome:
    """The survey's outcome, from its tiles' in the ``last`` pass and their histories in each."""
    rows, problem = pose(system, soundings, thickness, settings, spatial=True, guide=guide)
    if problem is None:
        return no_outcome(system, thickness)
    solution = Solution.concatenate([tile.solution for tile in last if len(tile.solution)])
    state = replace(
        State.at(solution.model[np.argsort(solution.row)]),
        history=tuple(row for tiles in histories for row in _joined_history(tiles)),
        converged=all(tile.converged for tile in last),
    )
    return conclude(problem, rows, constraints, state)


def _joined_history(tiles: Sequence[History]) -> list[Iteration]:
    """One pass's history: sums and medians over its tiles. One that has ended keeps its values."""
    histories = [history for history in tiles if history]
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


def _core(positions: Floats, rows: Integers, index: int, count: int) -> Integers:
    """Halve the rows across their longer side, again and again, following the tile ``index``."""
    while count > 1 and len(rows):
        longer = np.ptp(positions[rows], axis=0).argmax()
        rows = rows[np.argsort(positions[rows, longer], kind="stable")]
        half = count // 2
        split = len(rows) * half // count
        if index < half:
            rows, count = rows[:split], half
        else:
            rows, index, count = rows[split:], index - half, count - half
    return rows
