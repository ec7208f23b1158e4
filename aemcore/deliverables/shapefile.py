"""Writes point shapefiles with numeric attributes.

A survey gets some 130 of them. The format is three arrays of fixed-size records, and writing those
whole is many times faster than GDAL's feature by feature. The layout is that of the ESRI Shapefile
Technical Description (1998) and of dBASE III.
"""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aemcore.deliverables.fixed_width import Column, format_rows
from aemcore.deliverables.projection import write_prj
from aemcore.tables import Floats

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


def write_points(
    path: Path, easting: Floats, northing: Floats, columns: Sequence[Column], crs: str
) -> None:
    """Write ``path`` (.shp) with its .shx, .dbf and .prj. NaN becomes a null attribute."""
    count = len(easting)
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
    write_prj(path, crs)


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
