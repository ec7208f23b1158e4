"""Divides a survey that is too large for one machine into overlapping tiles.

In the first pass a tile is inverted alone. In each later pass it starts from the models that the
last one kept, and holds its rim to them, so that it agrees with its neighbours.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.spatial import cKDTree

from aemcore.config.inversion import Common, Sharp, Smooth, Tiling
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Located, Soundings
from aemcore.inversion.graph import link_soundings
from aemcore.inversion.invert import conclude, gates_in_use, no_outcome, pose
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Iteration, Outcome, State

History = tuple[Iteration, ...]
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
    graph = link_soundings(
        places.line[near],
        positions[near],
        spatial=settings.across_lines,
        max_link=settings.max_link,
        anisotropy=settings.anisotropy,
    )
    members = near[inside]
    in_core = np.isin(members, core)
    rim = np.isin(members, near[graph.owners[~inside[graph.neighbours]]])
    return Tile(members, in_core, rim & ~in_core)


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
    rows = np.flatnonzero(gates_in_use(system, soundings, settings, spatial=True).any(axis=1))
    places = Located(**{f.name: getattr(soundings, f.name)[rows] for f in fields(Located)})
    tile = cut_tile(places, settings, index, tiling)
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
    last: Iterable[Outcome],
    histories: Sequence[Sequence[History]],
    guide: Guide = UNGUIDED,
) -> Outcome:
    """The survey's outcome, from its tiles' in the ``last`` pass and their histories in each."""
    rows, problem = pose(system, soundings, thickness, settings, spatial=True, guide=guide)
    if problem is None:
        return no_outcome(system, thickness)
    model, converged = np.empty((len(rows), problem.layers + 1)), True
    for tile in last:
        model[np.searchsorted(rows, tile.solution.row)] = tile.solution.model
        converged &= tile.converged
    state = replace(
        State.at(model),
        history=tuple(row for tiles in histories for row in _joined_history(tiles)),
        converged=converged,
    )
    runs = np.split(np.arange(len(rows)), range(JOINED_AT_ONCE, len(rows), JOINED_AT_ONCE))
    parts = ((run, problem.part(run, linked=False)) for run in runs)
    return conclude(problem, rows, constraints, state, parts)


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
