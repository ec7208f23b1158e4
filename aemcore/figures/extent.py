"""The edges of a map."""

from typing import NamedTuple, Self

import numpy as np

from aemcore.tables import Floats

PADDING = 0.04  # of the survey's longer side
SMALLEST_EXTENT = 200.0  # m


class Extent(NamedTuple):
    """The edges of a map or raster, in m."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def around(cls, easting: Floats, northing: Floats, margin: float = 0.0) -> Self:
        """The extent that holds the points, with ``margin`` m to spare."""
        west, east = float(np.nanmin(easting)), float(np.nanmax(easting))
        south, north = float(np.nanmin(northing)), float(np.nanmax(northing))
        return cls(west - margin, east + margin, south - margin, north + margin)

    def resized(self, width: float, height: float) -> "Extent":
        """An extent with the same centre."""
        x, y = (self.west + self.east) / 2, (self.south + self.north) / 2
        return Extent(x - width / 2, x + width / 2, y - height / 2, y + height / 2)

    def padded_size(self) -> tuple[float, float]:
        """Width and height in m, with room around the edge."""
        width, height = self.east - self.west, self.north - self.south
        padding = 2 * PADDING * max(width, height)
        return max(width + padding, SMALLEST_EXTENT), max(height + padding, SMALLEST_EXTENT)
