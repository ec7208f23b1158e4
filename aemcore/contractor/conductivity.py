"""A grid of each layer's conductivity."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from aemcore.config.contractor import Gridding
from aemcore.deliverables.conductivity_table import (
    above_doi,
    conductivity,
)
from aemcore.deliverables.contractor_names import CONDUCTIVITY, layer_stems
from aemcore.deliverables.rasters import write_value_tiff
from aemcore.gridding.slices import Raster
from aemcore.gridding.surfaces import bounded_surface, cover_with
from aemcore.tables import ModelSet

MOST_THREADS = 4  # each holds the equations of a whole grid


def write_layer_grids(
    model_set: ModelSet,
    gridding: Gridding,
    crs: str,
    path_of: Callable[[str], Path],
    threads: int = 1,
) -> None:
    """In mS/m. A node is blank in a layer that lies below the DOI of its nearest fitted model."""
    models, fitted = model_set.models, ~model_set.models.flagged
    kept = fitted | ~fitted.any()  # if all are flagged, the grids are blank
    coverage = cover_with(models.easting, models.northing, gridding).only(kept)
    logarithms = np.where(above_doi(model_set), np.log10(conductivity(model_set)), np.nan)[kept]

    def layer_grid(values: np.ndarray) -> Raster:
        return coverage.where_seen(10 ** bounded_surface(coverage, values), values)

    with ThreadPoolExecutor(min(threads, MOST_THREADS)) as pool:
        grids = pool.map(layer_grid, logarithms.T)
        for stem, raster in zip(layer_stems(model_set), grids, strict=True):
            path = path_of(f"{CONDUCTIVITY}/grids/{stem}.tif")
            write_value_tiff(path, coverage.grid, raster, crs)
