"""Reads back a grid that ``aemcore.deliverables.rasters.write_value_tiff`` wrote."""

from pathlib import Path

import rasterio

from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster


def read_value_tiff(path: Path) -> tuple[Grid, Raster]:
    with rasterio.open(path) as file:
        return Grid(file.bounds.left, file.bounds.top, file.res[0], *file.shape), file.read(1)
