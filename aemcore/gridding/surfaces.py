"""Minimum-curvature rasters of values at the points of a Coverage."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from aemcore.gridding.interpolation import Coverage, cover
from aemcore.gridding.minimum_curvature import minimum_curvature
from aemcore.gridding.slices import Interval, Raster, Slice
from aemcore.tables import Floats


class GridSettings(Protocol):
    """The `contractor.grid` section, which the resistivity maps must not depend on."""

    @property
    def cell_size(self) -> float: ...
    @property
    def blanking_distance(self) -> float: ...


def cover_with(easting: Floats, northing: Floats, settings: GridSettings) -> Coverage:
    reach = settings.blanking_distance
    return cover(easting, northing, settings.cell_size, reach, "contractor.grid.cell_size")


def curved_surface(coverage: Coverage, values: Floats) -> Raster:
    """Blank beyond the coverage's radius from the points that have a value."""
    easting, northing = coverage.points.T
    surface = minimum_curvature(coverage.grid, easting, northing, values, coverage.radius)
    return coverage.raster(surface[coverage.reached])


def bounded_surface(coverage: Coverage, values: Floats) -> Raster:
    """Kept within the range of the values: in a logarithm, an overshoot would be a large factor."""
    surface = curved_surface(coverage, values)
    if np.isnan(values).all():
        return surface
    return np.clip(surface, np.nanmin(values), np.nanmax(values), out=surface)


def curve_slices(
    coverage: Coverage, intervals: Sequence[Interval], means: Floats
) -> Iterator[Slice]:
    """As ``krige_slices``, but with no variance and no variogram."""
    for interval, values in zip(intervals, means.T, strict=True):
        surface = bounded_surface(coverage, np.log10(values))
        yield Slice(
            interval=interval,
            grid=coverage.grid,
            resistivity=coverage.where_seen(10**surface, values),
            variance=np.full(coverage.grid.shape, np.nan, np.float32),
            soundings=int(np.isfinite(values).sum()),
            variogram=None,
        )
