"""Grids of a horizon, blank wherever the nearest model has none."""

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.maps import Maps
from aemcore.geology.horizons import Picks
from aemcore.gridding.interpolation import cover, krige_surface
from aemcore.gridding.slices import Raster
from aemcore.gridding.surfaces import bounded_surface
from aemcore.tables import Floats, Models


class HorizonGridder:
    """Grids the horizons of one kind of model, on the grid of its slices."""

    def __init__(self, models: Models, maps: Maps) -> None:
        self._coverage = cover(models.easting, models.northing, maps.cell_size, maps.search_radius)
        self.grid = self._coverage.grid
        self._method = krige_surface if maps.gridding == "kriging" else bounded_surface
        self._fitted = ~models.flagged
        # Beyond the radius this is one past the last fitted model.
        _, self._nearest = KDTree(self._coverage.points[self._fitted]).query(
            self._coverage.nodes, distance_upper_bound=np.nextafter(maps.search_radius, np.inf)
        )

    def grids(self, picks: Picks) -> dict[str, Raster]:
        """The `status`, and the other columns of the picks."""
        return {
            "depth": self.surface(picks.depth),
            "thickness": self.surface(picks.thickness),
            "conductance": np.exp(self.surface(np.log(picks.conductance))),
            "status": self._of_nearest(picks.status.astype(float)),
        }

    def _of_nearest(self, values: Floats) -> Raster:
        return self._coverage.raster(np.append(values[self._fitted], np.nan)[self._nearest])

    def surface(self, values: Floats) -> Raster:
        """Within the range of the values, and blank where the nearest model has none."""
        nearest = self._of_nearest(values)
        if np.isnan(nearest).all():
            return nearest
        surface = np.clip(
            self._method(self._coverage, values), np.nanmin(values), np.nanmax(values)
        )
        return np.where(np.isnan(nearest), nearest, surface).astype(np.float32)
