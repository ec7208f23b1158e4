"""Reads rasters: heights at points, and a basemap or aerial photo onto the pixels of a map.

Heights are read a window at a time, so that a raster's size does not matter.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.transform import from_bounds
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window
from scipy.ndimage import map_coordinates, maximum_filter

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats, Located
from aemcore.processing.ground import ELEVATION_RANGE, Dem, settle_elevations
from aemcore.readers.gis.positions import layer_crs, transform
from aemcore.readers.kinds import folded, look_up
from aemcore.readers.tables.columns import LENGTHS

WINDOW = 1024  # cells along each side of the windows that are read
CACHE_MB = 128
SAMPLE_POINTS = 10_000  # that show whether a DEM covers a survey
USUAL_VOIDS = (-32768, -32767, -9999, -999, 32767, 65535)  # which a scale could make plausible
CLIFF = 50.0  # m: a cell of 0 beside one this high is a void or the sea, and is not blended with it
PICTURE_CURE = "Give the grid of heights that it was drawn from."

STRETCH = (1.0, 99.0)  # the percentiles that become black and white, in a picture of over 8 bits
RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


def sample_dem(path: Path, crs: str, easting: Floats, northing: Floats) -> Floats:
    """The raster's bilinear value in m at points given in ``crs``; NaN outside it and in holes."""
    values = np.full(len(easting), np.nan)
    with _open_heights(path) as raster:
        column, row = _cell_positions(raster, path, crs, easting, northing)
        unit = _unit(raster, path)
        inside = np.flatnonzero(
            (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)
        )
        windows = row[inside] // WINDOW * raster.width + column[inside] // WINDOW
        for window in np.unique(windows):
            points = inside[windows == window]
            values[points] = _interpolate(raster, column[points], row[points], unit)
    return values


def doubt_about(path: Path) -> str | None:
    """Why a raster may not hold heights in metres, which only another source can settle."""
    with _open_heights(path) as raster:
        if raster.dtypes[0] == "uint8" and (raster.scales[0], raster.offsets[0]) == (1, 0):
            return f"It holds whole numbers up to 255, as a shaded picture does. {PICTURE_CURE}"
        axes = CRS(raster.crs).axis_info if raster.crs else []
        if len(axes) == 2 and "foot" in axes[0].unit_name.casefold() and not raster.units[0]:
            return "Its CRS is in feet, so its heights may be too. If so, set its unit to ft."
    return None


def check_coverage(dems: dict[str, Path], crs: str, easting: Floats, northing: Floats) -> None:
    """Refuse a DEM that misses the survey. ``dems`` are by their key in the `dem` section."""
    step = -(-len(easting) // SAMPLE_POINTS)
    easting, northing = easting[::step], northing[::step]
    for key, dem in dems.items():
        if np.isnan(sample_dem(dem, crs, easting, northing)).all():
            raise misses_survey(dem, f"dem.{key}", crs, easting, northing)


def misses_survey(path: Path, role: str, crs: str, easting: Floats, northing: Floats) -> InputError:
    return InputError(
        f"{path}: has no value under the survey, which lies around easting "
        f"{np.median(easting):.0f}, northing {np.median(northing):.0f} in {crs}. Check that "
        f"{role} covers it, and that the raster's CRS and survey.crs are right."
    )


@contextmanager
def _open_heights(path: Path) -> Iterator[DatasetReader]:
    cure = "Give a whole GeoTIFF or .asc file, or a .vrt with all its tiles."
    with _open(path, "raster", cure) as raster, rasterio.Env(GDAL_CACHEMAX=CACHE_MB):
        is_bytes = raster.dtypes[0] == "uint8"
        if ColorInterp.red in raster.colorinterp or (
            is_bytes and (raster.count > 2 or ColorInterp.palette in raster.colorinterp)
        ):
            raise InputError(f"{path}: is a colour picture, not elevations. {PICTURE_CURE}")
        yield raster


def _unit(raster: DatasetReader, path: Path) -> float:
    """Metres up for a unit of the values: the band's own, else that of the CRS's vertical axis."""
    vertical = CRS(raster.crs).axis_info[2:] if raster.crs else []
    sign = -1 if vertical and vertical[0].direction == "down" else 1
    if name := folded(raster.units[0] or ""):
        if metres := look_up(LENGTHS, name):
            return sign * metres
        if not vertical and name not in ("unknown", "unspecified"):
            said = f"its unit, {raster.units[0]!r}, is no known length, and is taken to be metres."
            notify(Concern.PLACES, said, "Set the band's unit in a GIS.", place=path.name)
    return sign * vertical[0].unit_conversion_factor if vertical else 1.0


def _cell_positions(
    raster: DatasetReader, path: Path, crs: str, easting: Floats, northing: Floats
) -> tuple[Floats, Floats]:
    """Fractional column and row, from the raster's top left corner."""
    own = layer_crs(path, raster.crs or None, crs)
    x, y = transform(crs, own, easting, northing)
    if own.is_geographic:  # its longitudes may run from 0 to 360, or across 180
        west = min(raster.bounds.left, raster.bounds.right)
        x = west + (x - west) % (2 * np.pi / own.axis_info[0].unit_conversion_factor)
    to_cells = ~raster.transform
    return (
        to_cells.a * x + to_cells.b * y + to_cells.c,
        to_cells.d * x + to_cells.e * y + to_cells.f,
    )


def _interpolate(raster: DatasetReader, column: Floats, row: Floats, unit: float) -> Floats:
    """Bilinear between cell centres. Beside a hole, the valid cells share its weight."""
    left, top = max(int(column.min()) - 1, 0), max(int(row.min()) - 1, 0)
    right = min(int(column.max()) + 2, raster.width)
    bottom = min(int(row.max()) + 2, raster.height)
    window = Window(left, top, right - left, bottom - top)
    cells = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    cells[np.isin(cells, USUAL_VOIDS)] = np.nan
    cells = (cells * raster.scales[0] + raster.offsets[0]) * unit
    valid = (cells > ELEVATION_RANGE[0]) & (cells < ELEVATION_RANGE[1])
    is_foot = (cells == 0) & maximum_filter(valid & (cells > CLIFF), size=3)
    valid &= ~is_foot
    centres = [row - top - 0.5, column - left - 0.5]
    total = map_coordinates(np.where(valid, cells, 0.0), centres, order=1, mode="nearest")
    weight = map_coordinates(valid.astype(float), centres, order=1, mode="nearest")
    own = row.astype(int) - top, column.astype(int) - left
    return np.divide(total, weight, out=np.where(is_foot[own], 0.0, np.nan), where=valid[own])


def elevations(table: Located, dem: Path | None, dem_comes_first: bool, crs: str) -> Floats:
    """With ``dem_comes_first`` the DEM replaces delivered elevations; else it fills their gaps."""
    if dem is None:
        return settle_elevations(table, None)
    under = dem_under(table, dem, crs, comes_first=dem_comes_first)
    if np.isnan(under.elevation).all() and (dem_comes_first or np.isnan(table.elevation).any()):
        raise misses_survey(dem, "the DEM", crs, table.easting, table.northing)
    return settle_elevations(table, under)


def dem_under(table: Located, dem: Path, crs: str, *, comes_first: bool = False) -> Dem:
    sampled = sample_dem(dem, crs, table.easting, table.northing)
    return Dem(dem.name, sampled, comes_first, doubt_about(dem))


@contextmanager
def _open(path: Path, what: str, cure: str) -> Iterator[DatasetReader]:
    """A raster that says where it lies. ``what`` is its name in errors, also those of reading."""
    try:
        with warnings.catch_warnings(action="error", category=NotGeoreferencedWarning):
            raster = rasterio.open(path)
        with raster:
            yield raster
    except NotGeoreferencedWarning:
        raise InputError(f"{path}: the {what} does not say where it lies. {cure}") from None
    except RasterioError as error:
        reason = error.__cause__ or error
        raise InputError(f"{path}: cannot be read as a {what} ({reason}). {cure}") from None


def read_picture(
    path: Path, crs: str, edges: tuple[float, float, float, float], shape: tuple[int, int]
) -> Floats:
    """RGBA from 0 to 1, north up, between the western, eastern, southern and northern edges."""
    west, east, south, north = edges
    cure = "Give a whole GeoTIFF, or a .vrt with all its tiles, as figures.geography.basemap."
    with _open(path, "picture", cure) as raster:
        roles = raster.colorinterp
        with WarpedVRT(
            raster,
            src_crs=layer_crs(path, raster.crs or None, crs, Concern.PRODUCTS).to_wkt(),
            crs=crs,
            transform=from_bounds(west, south, east, north, shape[1], shape[0]),
            height=shape[0],
            width=shape[1],
            resampling=Resampling["nearest" if ColorInterp.palette in roles else "bilinear"],
            add_alpha=ColorInterp.alpha not in roles,
        ) as warped:
            bands = warped.read().astype(float)
            alpha = bands[warped.colorinterp.index(ColorInterp.alpha)]
        alpha = np.isfinite(bands).all(axis=0) * alpha / (alpha.max() or 1)
        return np.dstack([_colours(raster, np.nan_to_num(bands), alpha > 0), alpha])


def _colours(raster: DatasetReader, bands: Floats, covered: np.ndarray) -> Floats:
    roles = raster.colorinterp
    if roles[0] == ColorInterp.palette:
        table = np.array([colour[:3] for _, colour in sorted(raster.colormap(1).items())])
        return table.take(bands[0].astype(int), axis=0, mode="clip") / 255
    if set(RGB) <= set(roles):
        order = [roles.index(role) for role in RGB]
    else:
        order = [0, 1, 2] if raster.count >= 3 else [0, 0, 0]
    picture = np.moveaxis(bands[order], 0, -1)
    is_bytes = raster.dtypes[0] == "uint8" or not covered.any()
    black, white = (0, 255) if is_bytes else np.percentile(picture[covered], STRETCH)
    return np.clip((picture - black) / ((white - black) or 1), 0, 1)
