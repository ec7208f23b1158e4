"""Reads the names of the columns, fields or variables that a delivered file really has."""

import csv
import re
from pathlib import Path

import netCDF4
import pyogrio


def columns_of(path: Path) -> list[str]:
    """In the file's order, over all its layers. Pictures and grids have none."""
    if path.suffix in (".shp", ".gpkg"):
        layers = (pyogrio.read_info(path, layer=name) for name, _ in pyogrio.list_layers(path))
        return [str(field) for layer in layers for field in layer["fields"]]
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as dataset:
            return list(dataset.variables)
    if path.suffix == ".vts":
        with path.open("rb") as file:
            head = file.read(2**16).partition(b"<AppendedData")[0].decode(errors="replace")
        return re.findall(r'<DataArray [^>]*\bName="([^"]+)"', head)
    if path.suffix == ".dfn":
        return re.findall(r"RT=;\s*(\w+)\s*:", path.read_text(encoding="utf-8"))
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as table:
            return next(csv.reader(table), [])
    if path.suffix == ".xyz":
        return re.findall(r'[^\s,/"]+', _header_row(path))
    return []


def _header_row(path: Path) -> str:
    """The last of the opening comments, or the first row where there are none."""
    header = ""
    with path.open(encoding="utf-8-sig") as file:
        for row in file:
            if not row.startswith("/"):
                return header or row
            if re.search(r"\w", row):
                header = row
    return header
