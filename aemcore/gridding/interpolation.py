"""Turns values at soundings into rasters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from aemcore.gridding.grid import Grid
from aemcore.gridding.kriging import krige
from aemcore.gridding.slices import Interval, Raster, Slice, Variogram
from aemcore.gridding.variogram import fit_variogram
from aemcore.tables import Flags, Floats

VALUES_PER_BATCH = 16_000_000  # fields x nodes kriged at once, at 16 bytes each


@dataclass(frozen=True, eq=False)
class Coverage:
    """A grid around some points, and which of its nodes lie within the search radius of one."""

    points: Floats  # (n, 2), m
    radius: float  # m
    grid: Grid
    reached: Flags  # on the grid
    nodes: Floats  # (reached.sum(), 2), m

    def raster(self, at_nodes: Floats) -> Raster:
        raster = np.full(self.grid.shape, np.nan, np.float32)
        raster[self.reached] = at_nodes
        return raster


def cover(
    easting: Floats, northing: Floats, cell_size: float, radius: float, key: str = "maps.cell_size"
) -> Coverage:
    """``key`` is the setting that ``cell_size`` comes from."""
    grid = Grid.around(easting, northing, cell_size, margin=radius)
    grid.check_size(key)
    points = np.column_stack([easting, northing])
    nodes = np.stack(np.meshgrid(grid.easting, grid.northing), axis=-1)
    distance, _ = KDTree(points).query(nodes, distance_upper_bound=radius + cell_size)
    reached = distance <= radius
    return Coverage(points, radius, grid, reached, nodes[reached])


def krige_slices(
    coverage: Coverage, intervals: Sequence[Interval], means: Floats
) -> Iterator[Slice]:
    """Krige the log10 of ``means``, which is (points, intervals) in ohm m, NaN where blanked."""
    kriged = _krige_fields(coverage, np.log10(means.T))
    for interval, values, (estimate, variance, model) in zip(
        intervals, means.T, kriged, strict=True
    ):
        yield Slice(
            interval=interval,
            grid=coverage.grid,
            resistivity=coverage.raster(10**estimate),
            variance=coverage.raster(variance),
            soundings=int(np.isfinite(values).sum()),
            variogram=model,
        )


def krige_surface(coverage: Coverage, elevation: Floats) -> Raster:
    """The ground's elevation in m at the nodes, from that at the points."""
    estimate, _, _ = next(_krige_fields(coverage, elevation[None]))
    return coverage.raster(estimate)


def _krige_fields(
    coverage: Coverage, fields: Floats
) -> Iterator[tuple[Floats, Floats, Variogram | None]]:
    """Each field's estimate and variance at the nodes, and its variogram if it has any value."""
    size = max(VALUES_PER_BATCH // max(len(coverage.nodes), 1), 1)
    blank = np.full(len(coverage.nodes), np.nan)
    for start in range(0, len(fields), size):
        batch = fields[start : start + size]
        models = [_variogram(coverage, field) for field in batch]
        fitted = [model for model in models if model]
        filled = batch[[model is not None for model in models]]
        kriged = krige(coverage.points, filled, fitted, coverage.nodes, coverage.radius)
        results = zip(*kriged, fitted, strict=True)
        for model in models:
            yield next(results) if model else (blank, blank, None)


def _variogram(coverage: Coverage, field: Floats) -> Variogram | None:
    known = np.isfinite(field)
    if not known.any():
        return None
    # Two neighbours of one node lie at most a diameter apart.
    return fit_variogram(coverage.points[known], field[known], 2 * coverage.radius)
