"""A regular grid of square cells."""

from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Self

import numpy as np

from aemcore.config.data import LineRanges, within
from aemcore.core.errors import InputError
from aemcore.core.tables import Floats, Integers

MAX_CELLS = 25_000_000  # 200 km square at 40 m

# Outlying records may yet be culled, so they are left to the check that gridding itself makes.
CORE_PERCENTILES = (5, 95)


@dataclass(frozen=True)
class Grid:
    """Arrays on it are (rows, columns), the northern row first. A node is a cell's centre."""

    west: float  # m: the outer edge of the first column
    north: float  # m: the outer edge of the first row
    cell_size: float  # m
    rows: int
    columns: int

    @classmethod
    def around(cls, easting: Floats, northing: Floats, cell_size: float, margin: float) -> Self:
        """The grid that reaches ``margin`` m past the points.

        Its edges are multiples of ``cell_size``, so the cells of any two runs coincide.
        """
        west = floor((easting.min() - margin) / cell_size)
        east = ceil((easting.max() + margin) / cell_size)
        south = floor((northing.min() - margin) / cell_size)
        north = ceil((northing.max() + margin) / cell_size)
        return cls(west * cell_size, north * cell_size, cell_size, north - south, east - west)

    def check_size(self, key: str) -> None:
        """Refuse too many cells. ``key`` is the setting that ``cell_size`` comes from."""
        if self.rows * self.columns > MAX_CELLS:
            raise InputError(
                f"{key}: cells of {self.cell_size:g} m make a grid of {self.columns:,} by "
                f"{self.rows:,} over eastings {self.west:.0f} to {self.east:.0f} and northings "
                f"{self.south:.0f} to {self.north:.0f}, and {MAX_CELLS:,} cells is the most. Raise "
                f"{key}, or mend the positions if the survey is not that large."
            )

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def east(self) -> float:
        return self.west + self.columns * self.cell_size

    @property
    def south(self) -> float:
        return self.north - self.rows * self.cell_size

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges, in the order that Matplotlib's ``imshow`` takes them."""
        return self.west, self.east, self.south, self.north

    @property
    def easting(self) -> Floats:
        """The centre of each column."""
        return self.west + (np.arange(self.columns) + 0.5) * self.cell_size

    @property
    def northing(self) -> Floats:
        """The centre of each row, falling."""
        return self.north - (np.arange(self.rows) + 0.5) * self.cell_size

    @property
    def profile(self) -> dict[str, object]:
        """What Rasterio needs to create a GeoTIFF on it."""
        affine = (self.cell_size, 0, self.west, 0, -self.cell_size, self.north)
        return {"driver": "GTiff", "width": self.columns, "height": self.rows, "transform": affine}

    def refined(self, factor: int) -> "Grid":
        """The same area with each cell cut into ``factor`` by ``factor``."""
        rows, columns = self.rows * factor, self.columns * factor
        return replace(self, cell_size=self.cell_size / factor, rows=rows, columns=columns)


def check_extent(
    line: Integers,
    easting: Floats,
    northing: Floats,
    left_out: LineRanges,
    cell_size: float,
    margin: float,
) -> None:
    """Refuse too large a grid over the lines not ``left_out``. All lengths are in m."""
    is_mapped = np.isin(line, [n for n in np.unique(line).tolist() if not within(n, left_out)])
    if is_mapped.any():
        east, north = (
            np.percentile(axis[is_mapped], CORE_PERCENTILES) for axis in (easting, northing)
        )
        Grid.around(east, north, cell_size, margin).check_size("maps.cell_size")
