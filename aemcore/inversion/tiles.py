"""Divides a survey that is too large for one machine into overlapping tiles."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from aemcore.inversion.problem import Problem
from aemcore.tables import Flags, Floats, Integers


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
