"""Mapped infrastructure, and the ground within its buffers."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from aemcore.tables import Flags, Floats


class Infrastructure:
    """Layers of shapes in the survey's CRS, each with a buffer in m."""

    def __init__(self, layers: Iterable[tuple[ArrayLike, float]] = ()) -> None:
        self._layers = [(shapely.STRtree(shapes), buffer) for shapes, buffer in layers]

    def covers(self, easting: Floats, northing: Floats) -> Flags:
        """Which places lie within a buffer."""
        covered = np.zeros(len(easting), dtype=bool)
        if self._layers:
            points = shapely.points(easting, northing)
            for tree, buffer in self._layers:
                covered[tree.query(points, predicate="dwithin", distance=buffer)[0]] = True
        return covered
