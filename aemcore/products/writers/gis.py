"""Shapefiles, ESRI ASCII grids and GeoTIFFs, and the files that say where they lie.

A survey gets some 130 shapefiles of points. Each is three arrays of fixed-size records, and writing
those whole is many times faster than GDAL's feature by feature. The layout is that of the ESRI
Shapefile Technical Description (1998) and of dBASE III.
"""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import rasterio
import shapely
from numpy.typing import NDArray

from aemcore.core.products import ProductFile
from aemcore.core.spread import bulk_of
from aemcore.core.tables import Floats, Located
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster
from aemcore.products.writers.text import Column, delimited_rows, format_rows, write_sidecars

MAX_FIELD_NAME = 10
FILE_CODE, VERSION, POINT = 9994, 1000, 1
HEADER_BYTES = 100
WORD = 2  # bytes: the unit of all offsets and lengths
POINT_RECORD = np.dtype(
    [("number", ">i4"), ("words", ">i4"), ("type", "<i4"), ("x", "<f8"), ("y", "<f8")]
)
POINT_WORDS = 10  # type, x and y
DBASE_III = 3
DBASE_DATE = (70, 1, 1)  # fixed, so that two runs give the same bytes
DBASE_BLOCK = 32  # bytes in the table's header, and in each field's

FIXED_DATE = {"DBF_DATE_LAST_UPDATE": "1970-01-01"}  # so that two runs give the same bytes

NO_DATA = "-9999"
DECIMALS = 4


def write_points(
    file: ProductFile, easting: Floats, northing: Floats, columns: Sequence[Column], crs: str
) -> None:
    """Write the .shp with its .shx, .dbf and .prj. NaN becomes a null attribute."""
    path, count = file.path, len(easting)
    file.holds(column.name for column in columns)
    for column in (each for each in columns if file.style and each.name == file.style.column):
        file.limits = bulk_of(column.values)
    records = np.empty(count, POINT_RECORD)
    records["number"], records["words"], records["type"] = np.arange(count) + 1, POINT_WORDS, POINT
    records["x"], records["y"] = easting, northing
    index = np.full((count, 2), POINT_WORDS, ">i4")
    index[:, 0] = (HEADER_BYTES + np.arange(count) * POINT_RECORD.itemsize) // WORD
    box = (easting.min(), northing.min(), easting.max(), northing.max()) if count else (0, 0, 0, 0)
    for suffix, body in ((".shp", records.tobytes()), (".shx", index.tobytes())):
        header = struct.pack(">i20xi", FILE_CODE, (HEADER_BYTES + len(body)) // WORD)
        header += struct.pack("<ii4d32x", VERSION, POINT, *box)
        path.with_suffix(suffix).write_bytes(header + body)
    _write_attributes(path.with_suffix(".dbf"), columns, count)
    write_sidecars(path, crs)


def _write_attributes(path: Path, columns: Sequence[Column], count: int) -> None:
    widths = [column.width for column in columns]
    header_bytes, record_bytes = DBASE_BLOCK * (len(columns) + 1) + 1, sum(widths) + 1
    header = struct.pack("<4BIHH20x", DBASE_III, *DBASE_DATE, count, header_bytes, record_bytes)
    for column, width in zip(columns, widths, strict=True):
        if len(column.name) > MAX_FIELD_NAME:
            raise ValueError(f"'{column.name}' is too long for a shapefile's field")
        header += struct.pack("<11sc4xBB14x", column.name.encode(), b"N", width, column.decimals)
    with path.open("wb") as file:
        file.write(header + b"\r")
        file.writelines(format_rows(columns, widths, missing="", start=" "))  # blank: not deleted
        file.write(b"\x1a")


def line_shapes(survey: Located) -> dict[int, shapely.LineString]:
    """Each flight line's path, by its number. A lone row gives a line of no length."""
    points = np.column_stack([survey.easting, survey.northing])
    paths = {line: points[rows] for line, rows in survey.lines()}
    return {n: shapely.LineString(p if len(p) > 1 else p[[0, 0]]) for n, p in paths.items()}


def write_features(
    file: ProductFile, shapes: NDArray[Any], fields: Mapping[str, NDArray[Any]], crs: str
) -> None:
    """A shapefile of shapes of one type, whose fields may be text."""
    file.holds(fields)
    pyogrio.raw.write(
        file.path,
        shapely.to_wkb(shapes),
        list(fields.values()),
        list(fields),
        driver="ESRI Shapefile",
        geometry_type=shapes[0].geom_type,
        crs=crs,
        layer_options=FIXED_DATE,
    )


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
    write_sidecars(path, crs)


def write_value_tiff(file: ProductFile, grid: Grid, values: Raster, crs: str) -> None:
    if file.style:
        file.limits = bulk_of(values)
    _write_tiff(file.path, grid, values[None], crs, {}, nodata=np.nan, predictor=3)


def write_colour_tiff(
    path: Path, grid: Grid, rgba: NDArray[np.uint8], crs: str, tags: dict[str, str]
) -> None:
    """``rgba`` is (rows, columns, 4). The tags become the file's metadata."""
    _write_tiff(path, grid, np.moveaxis(rgba, -1, 0), crs, tags, photometric="RGB", alpha="YES")


def _write_tiff(
    path: Path, grid: Grid, bands: NDArray[Any], crs: str, tags: dict[str, str], **options: Any
) -> None:
    options |= grid.profile | {"compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", count=len(bands), dtype=bands.dtype, crs=crs, **options) as file:
        file.update_tags(**tags)
        file.write(bands)


def read_value_tiff(path: Path) -> tuple[Grid, Raster]:
    with rasterio.open(path) as file:
        return Grid(file.bounds.left, file.bounds.top, file.res[0], *file.shape), file.read(1)
