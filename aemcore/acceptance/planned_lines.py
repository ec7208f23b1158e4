"""How much of each planned line was flown, and how closely.

Flown lines are matched to planned ones by where they lie, since a contractor renumbers a line that
is split or flown again.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from aemcore.tables import Floats, Integers, Located

FARTHEST = 3.0  # tolerances: a line that lies farther from a planned one is not an attempt at it
LONGEST_STEP = 100.0  # m between records: more is a gap in the line


@dataclass(frozen=True, eq=False)
class Comparison:
    planned: pd.DataFrame  # one row a planned line
    offset: Floats  # of each record from its planned line, in m; NaN if it lies beside none


def compare_with_plan(flown: Located, plan: NDArray[np.object_], tolerance: float) -> Comparison:
    """A stretch counts as flown where a line passes within ``tolerance`` m of it."""
    points, tree = shapely.points(flown.easting, flown.northing), shapely.STRtree(plan)
    owner, (along, offset) = np.full(len(flown), -1), np.full((2, len(flown)), np.nan)
    for _, span in flown.lines():
        for index, rows, places, distances in _followed(points[span], tree, tolerance):
            free = owner[span][rows] < 0
            rows = span.start + rows[free]
            owner[rows], along[rows], offset[rows] = index, places[free], distances[free]
    steps = np.hypot(np.diff(flown.easting), np.diff(flown.northing))
    close = np.maximum(offset[:-1], offset[1:]) <= tolerance
    joined = (np.diff(flown.line) == 0) & (np.diff(owner) == 0) & (steps <= LONGEST_STEP) & close
    table = []
    for index, length in enumerate(shapely.length(plan)):
        own = owner == index
        starts = np.flatnonzero(joined & own[:-1])
        covered = _union(*np.sort([along[starts], along[starts + 1]], axis=0))
        median, largest = np.percentile(offset[own], (50, 100)) if own.any() else (np.nan, np.nan)
        table.append(
            {
                "flown_as": " ".join(map(str, np.unique(flown.line[own]))),
                "planned_km": round(length / 1000, 3),
                "flown_km": round(covered / 1000, 3),
                "median_off": round(median, 1),
                "most_off": round(largest, 1),
            }
        )
    return Comparison(pd.DataFrame(table), offset)


def _followed(
    points: NDArray[np.object_], plan: shapely.STRtree, tolerance: float
) -> Iterator[tuple[int, Integers, Floats, Floats]]:
    """The planned lines that a flown line may follow, the closest first.

    With each come the rows that lie beside it, how far along it they are, and how far off. The
    median keeps a detour with its own line, even where it comes closer to the next.
    """
    found = []
    for index in np.unique(plan.query(points, "dwithin", FARTHEST * tolerance)[1]):
        line = plan.geometries[index]
        along = shapely.line_locate_point(line, points)
        rows = np.flatnonzero((along > 0) & (along < line.length - 1e-6))
        distances = shapely.distance(line, points[rows])
        # A line that crosses the planned one moves farther from it than along it.
        if len(rows) > 1 and np.ptp(along[rows]) > np.ptp(distances):
            found.append((np.median(distances), index, rows, along[rows], distances))
    least = min((each[0] for each in found), default=0.0)
    for median, index, rows, along, distances in sorted(found, key=lambda each: each[0]):
        if median <= min(least + tolerance, FARTHEST * tolerance):
            yield index, rows, along, distances


def _union(starts: Floats, ends: Floats) -> float:
    """The length that at least one of the stretches covers."""
    order = np.argsort(starts)
    reached = np.maximum.accumulate(np.append(0.0, ends[order]))
    return float(np.sum(reached[1:] - np.maximum(starts[order], reached[:-1])))
