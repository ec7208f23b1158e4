"""Samples a terrain raster at points, a window at a time, so that its size does not matter."""

import logging
import warnings
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

from aemcore.errors import InputError
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

WINDOW = 1024  # cells along each side of the windows that are read
CACHE_MB = 128
# No ground lies outside this range, so a value beyond it is a hole that the file does not declare.
PLAUSIBLE_ELEVATION = (-500.0, 9000.0)


def sample_dem(path: Path, crs: str, easting: Floats, northing: Floats) -> Floats:
    """The raster's bilinear value in m at points given in ``crs``; NaN outside it and in holes."""
    values = np.full(len(easting), np.nan)
    try:
        with rasterio.Env(GDAL_CACHEMAX=CACHE_MB), _open(path) as raster:
            column, row = _cell_positions(raster, path, crs, easting, northing)
            inside = np.flatnonzero(
                (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)
            )
            windows = row[inside] // WINDOW * raster.width + column[inside] // WINDOW
            for window in np.unique(windows):
                points = inside[windows == window]
                values[points] = _interpolate(raster, column[points], row[points])
    except RasterioIOError as error:
        raise InputError(
            f"{path}: cannot be read as a raster ({error}). Give a whole GeoTIFF or .asc file."
        ) from None
    return values


def _open(path: Path) -> DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("error", NotGeoreferencedWarning)
        try:
            return rasterio.open(path)
        except NotGeoreferencedWarning:
            raise InputError(
                f"{path}: the raster does not say where it lies. Export it again as a GeoTIFF."
            ) from None


def _cell_positions(
    raster: DatasetReader, path: Path, crs: str, easting: Floats, northing: Floats
) -> tuple[Floats, Floats]:
    """Fractional column and row, from the raster's top left corner."""
    if raster.crs is None:
        logger.warning("%s names no CRS, so it is taken to be in the survey's, %s.", path.name, crs)
        x, y = easting, northing
    else:
        x, y = Transformer.from_crs(crs, raster.crs, always_xy=True).transform(easting, northing)
    to_cells = ~raster.transform
    return (
        to_cells.a * x + to_cells.b * y + to_cells.c,
        to_cells.d * x + to_cells.e * y + to_cells.f,
    )


def _interpolate(raster: DatasetReader, column: Floats, row: Floats) -> Floats:
    """Bilinear between cell centres. Beside a hole, the valid cells share its weight."""
    left, top = max(int(column.min()) - 1, 0), max(int(row.min()) - 1, 0)
    right = min(int(column.max()) + 2, raster.width)
    bottom = min(int(row.max()) + 2, raster.height)
    window = Window(left, top, right - left, bottom - top)
    cells = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    cells = cells * raster.scales[0] + raster.offsets[0]
    valid = (cells > PLAUSIBLE_ELEVATION[0]) & (cells < PLAUSIBLE_ELEVATION[1])
    centres = [row - top - 0.5, column - left - 0.5]
    total = map_coordinates(np.where(valid, cells, 0.0), centres, order=1, mode="nearest")
    weight = map_coordinates(valid.astype(float), centres, order=1, mode="nearest")
    on_valid_cell = valid[row.astype(int) - top, column.astype(int) - left]
    return np.divide(total, weight, out=np.full(len(row), np.nan), where=on_valid_cell)
