"""Finds a delivery's CRS: from what a file states, or from two sources that agree."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from pyproj import CRS, Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from aemcore.apps.setup.description import describe, recognised_columns
from aemcore.apps.setup.inventory import RASTERS, Inventory
from aemcore.core.errors import InputError
from aemcore.core.tables import Floats
from aemcore.readers.gis.dem import sample_dem
from aemcore.readers.gis.positions import (
    AREA_MARGIN,
    DEGREES,
    local_grid,
    require_true_map,
    survey_crs,
    transform,
)
from aemcore.readers.kinds import Kind
from aemcore.readers.mistakes import MAX_MISPLACEMENT
from aemcore.readers.netcdf import read_netcdf_crs
from aemcore.readers.tables.fields import known_median, read_fields
from aemcore.readers.tables.table_file import TableFile, open_table
from aemcore.readers.text.decoding import read_text, sidecar
from aemcore.readers.workbench.header import declared_crs

SAMPLE = 200  # positions
SAME_PLACE = 5.0  # m: modern datums differ by less, so positions cannot tell them apart

Points = tuple[Floats, Floats]
Found = tuple[str, str]  # a value for survey.crs, and how it is known


def find_crs(inventory: Inventory) -> Found:
    first = inventory.data[0]
    if inventory.kind is Kind.NETCDF:
        return _code(read_netcdf_crs(first)), "stated in the data"
    table = open_table(first)
    grid, degrees = _points(table, "easting", "northing"), _points(table, "longitude", "latitude")
    if grid is None and degrees:
        return _local(degrees, "the positions are in degrees")
    if grid is not None:
        declared = declared_crs(table)
        if declared and inventory.kind.is_export:  # the import moves these to any CRS
            place = transform(declared, DEGREES, *grid)
            if np.isfinite(place).any() and not _is_fit(declared, place):
                return _local(place, f"the header's {declared.name} does not suit maps in metres")
        if declared:
            return _code(declared), f"{declared.name}, as the data's header states"
        if (prj := sidecar(first, ".prj")) and (stated := _stated(prj)):
            return _code(stated), f"{stated.name}, as {prj.name} states"
        if found := _by_degrees(inventory, grid, degrees) if degrees else _by_dem(inventory, grid):
            return found
    hints = [f"Its .dfn says {zone}." for zone in table.layout.zones.values()][:1]
    hints += [f"{path.name} is in {_code(crs)} ({crs.name})." for path, crs in _beside(inventory)]
    raise InputError(
        f"{first}: nothing settles the coordinate system of its positions. Look it up in the "
        "contractor's report, and run `aemcore init` again with it, as in --crs EPSG:2193. "
        f"{' '.join(hints[:3])}".strip()
    )


def _points(table: TableFile, x: str, y: str) -> Points | None:
    roles = recognised_columns(table)[0]
    if not {x, y} <= roles.keys():
        return None
    fields = read_fields(table, {x: roles[x], y: roles[y]})
    rows = np.flatnonzero(np.isfinite(fields[x] + fields[y]))
    rows = rows[:: len(rows) // SAMPLE + 1]
    return (fields[x][rows], fields[y][rows]) if len(rows) else None


def _local(degrees: Points, reason: str) -> Found:
    code, name = local_grid(*map(known_median, degrees)).split(" ", 1)
    return code, f"guessed: the local grid {name}, as {reason}"


def _by_degrees(inventory: Inventory, grid: Points, degrees: Points) -> Found | None:
    """The CRS that turns longitude and latitude into easting and northing."""

    def distance(points: Points) -> float:
        return known_median(np.hypot(points[0] - grid[0], points[1] - grid[1]))

    fitting = []
    for crs in _used_near(*map(known_median, degrees)):
        with suppress(ProjError):
            # The projection alone is quick, and rules out nearly all.
            is_near = distance(Proj(crs)(*degrees)) < MAX_MISPLACEMENT
            if is_near and distance(transform(DEGREES, crs, *degrees)) < SAME_PLACE:
                fitting.append(crs)
    if not fitting:
        return None
    beside = {_code(crs) for _, crs in _beside(inventory)}
    best = min(fitting, key=lambda crs: (_code(crs) not in beside, "WGS 84 /" not in crs.name))
    reason = f"guessed: {best.name} turns longitude and latitude into easting and northing"
    if _code(best) in beside:
        reason += ", and other files are in it"
    elif others := [f"{_code(crs)} ({crs.name})" for crs in fitting if crs is not best]:
        reason += f". Check the datum, as others do so too: {', '.join(others[:4])}"
    return _code(best), reason


def _used_near(longitude: float, latitude: float) -> Iterator[CRS]:
    if abs(latitude) <= 90:
        west, east = ((longitude + side * AREA_MARGIN + 180) % 360 - 180 for side in (-1, 1))
        area = AreaOfInterest(west, latitude, east, latitude)
        for entry in query_crs_info("EPSG", PJType.PROJECTED_CRS, area):
            yield CRS.from_epsg(entry.code)


def _by_dem(inventory: Inventory, grid: Points) -> Found | None:
    for path, crs in _beside(inventory):
        with suppress(InputError):
            if crs.is_projected and np.isfinite(sample_dem(path, crs.srs, *grid)).mean() > 0.5:
                return _code(crs), f"guessed: {path.name} is in {crs.name}, and covers the survey"
    return None


def _beside(inventory: Inventory) -> list[tuple[Path, CRS]]:
    """The rasters and .prj files that state a CRS."""
    return [(path, crs) for path in inventory.ending_in(*RASTERS, ".prj") if (crs := _stated(path))]


def _stated(path: Path) -> CRS | None:
    with suppress(InputError, ProjError):
        text = read_text(path) if path.suffix.lower() == ".prj" else describe(path).get("crs")
        return CRS(text).to_2d() if text else None
    return None


def _is_fit(crs: CRS, degrees: Points) -> bool:
    with suppress(InputError):
        require_true_map(survey_crs(_code(crs)), *degrees)
        return True
    return False


def _code(crs: CRS) -> str:
    """Its code, else its WKT. A .prj has east first, whatever the order of its code's axes."""
    if code := crs.to_authority():
        return ":".join(code)
    for match in crs.list_authority("EPSG", min_confidence=25):
        if CRS.from_epsg(match.code).to_wkt("WKT1_ESRI") == crs.to_wkt("WKT1_ESRI"):
            return f"EPSG:{match.code}"
    return crs.to_wkt()
