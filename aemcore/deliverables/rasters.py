"""Rasters on a Grid as ESRI ASCII grids and GeoTIFFs."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.transform import Affine

from aemcore.deliverables.fixed_width import Column, delimited_rows
from aemcore.deliverables.projection import write_prj
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster

NO_DATA = "-9999"
DECIMALS = 4


def write_ascii_grid(path: Path, grid: Grid, values: Raster, crs: str) -> None:
    """Write an .asc file and its .prj."""
    header = {
        "ncols": grid.columns,
        "nrows": grid.rows,
        "xllcorner": grid.west,
        "yllcorner": grid.south,
        "cellsize": grid.cell_size,
        "NODATA_value": NO_DATA,
    }
    columns = [Column("", column, DECIMALS, scientific=True) for column in values.T]
    with path.open("wb") as file:
        file.write("".join(f"{key} {value}\n" for key, value in header.items()).encode())
        file.writelines(delimited_rows(columns, " ", NO_DATA))
    write_prj(path, crs)


def write_value_tiff(path: Path, grid: Grid, values: Raster, crs: str) -> None:
    _write_tiff(path, grid, values[None], crs, {}, nodata=np.nan, predictor=3)


def write_colour_tiff(
    path: Path, grid: Grid, rgba: NDArray[np.uint8], crs: str, tags: dict[str, str]
) -> None:
    """``rgba`` is (rows, columns, 4). The tags become the file's metadata."""
    _write_tiff(path, grid, np.moveaxis(rgba, -1, 0), crs, tags, photometric="RGB", alpha="YES")


def _write_tiff(
    path: Path, grid: Grid, bands: NDArray[Any], crs: str, tags: dict[str, str], **options: Any
) -> None:
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.columns,
        height=grid.rows,
        count=len(bands),
        dtype=bands.dtype,
        crs=crs,
        transform=Affine(grid.cell_size, 0, grid.west, 0, -grid.cell_size, grid.north),
        compress="deflate",
        zlevel=1,
        **options,
    ) as file:
        file.update_tags(**tags)
        file.write(bands)
