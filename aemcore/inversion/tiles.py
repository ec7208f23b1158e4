"""Divides a survey that is too large for one machine into overlapping tiles.

In the first pass a tile is inverted alone. In each later pass it starts from the models that the
last one kept, and holds its rim to them, so that it agrees with its neighbours.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.spatial import cKDTree

from aemcore.config.inversion import Common, Sharp, Smooth, Tiling
from aemcore.core.tables import Flags, Floats, Integers, Located
from aemcore.inversion.graph import graph_of, unlinked
from aemcore.inversion.invert import conclude, no_outcome
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Outcome, State
from aemcore.inversion.summary import History, Iteration
from aemcore.inversion.task import Task

JOINED_AT_ONCE = 50_000  # soundings


@dataclass(frozen=True)
class Tile:
    members: Integers  # the soundings that are inverted together, ascending
    core: Flags  # of the members: those whose models are kept; each sounding is in one core
    rim: Flags  # of the members: those that are linked to soundings beyond the tile


def cut_tile(places: Located, settings: Common, index: int, tiling: Tiling) -> Tile:
    """One of some tiles of about equal size, with the soundings within the overlap of it."""
    positions = np.column_stack([places.easting, places.northing])
    core = _core(positions, np.arange(len(positions)), index, tiling.tiles)
    reach = tiling.overlap + 2 * settings.max_link  # links further out do not shape the rim
    distance, _ = cKDTree(positions[core]).query(positions, distance_upper_bound=reach)
    near = np.flatnonzero(np.isfinite(distance))
    if not len(near):
        return Tile(near, near > 0, near > 0)
    inside = distance[near] < tiling.overlap
    graph = graph_of(places, settings, near)
    members = near[inside]
    in_core = np.isin(members, core)
    rim = np.isin(members, near[graph.owners[~inside[graph.neighbours]]])
    return Tile(members, in_core, rim & ~in_core)


def pose_tile(task: Task, tiling: Tiling | None, index: int) -> tuple[Problem | None, Tile]:
    """The problem of one tile, if it has soundings, and the tile. Without a tiling it is all."""
    rows = task.rows
    tile = Tile(np.arange(len(rows)), np.ones(len(rows), bool), np.zeros(len(rows), bool))
    if tiling and len(rows):
        places = Located(**{f.name: getattr(task.soundings, f.name)[rows] for f in fields(Located)})
        tile = cut_tile(places, task.settings, index, tiling)
    return task.pose(rows[tile.members]), tile


def join_passes(
    task: Task,
    constraints: Smooth | Sharp,
    last: Iterable[Outcome],
    histories: Sequence[Sequence[History]],
) -> Outcome:
    """The survey's outcome, from its tiles' in the ``last`` pass and their histories in each."""
    if (problem := task.pose()) is None:
        return no_outcome(task)
    rows, parameters = problem.rows, problem.parameters
    model, converged = np.empty((len(rows), parameters.size)), True
    for tile in (tile for tile in last if len(tile.solution)):
        model[np.searchsorted(rows, tile.solution.row)] = parameters.model(tile.solution.values)
        converged &= tile.converged
    state = replace(
        State.at(model),
        history=tuple(row for tiles in histories for row in _joined_history(tiles)),
        converged=converged,
    )
    runs = np.split(np.arange(len(rows)), range(JOINED_AT_ONCE, len(rows), JOINED_AT_ONCE))
    parts = ((run, problem.part(run, unlinked(len(run)))) for run in runs)
    return conclude(problem, constraints, state, parts)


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
