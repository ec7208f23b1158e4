"""The .prj file that tells a GIS where a text file or shapefile lies."""

from functools import cache
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import CRSError


def write_prj(beside: Path, crs: str) -> None:
    beside.with_suffix(".prj").write_bytes(_well_known_text(crs).encode())


@cache
def _well_known_text(crs: str) -> str:
    try:
        return CRS(crs).to_wkt("WKT1_ESRI")
    except CRSError:  # ESRI's dialect lacks a few projections
        return CRS(crs).to_wkt()
