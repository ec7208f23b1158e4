"""Reads a basemap or aerial photo onto the pixels of a map."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.transform import from_bounds
from rasterio.vrt import WarpedVRT

from aemcore.core.errors import InputError
from aemcore.core.tables import Floats
from aemcore.readers.gis.positions import layer_crs

STRETCH = (1.0, 99.0)  # the percentiles that become black and white, in a picture of over 8 bits
RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


def read_picture(
    path: Path, crs: str, edges: tuple[float, float, float, float], shape: tuple[int, int]
) -> Floats:
    """RGBA from 0 to 1, north up, between the western, eastern, southern and northern edges."""
    west, east, south, north = edges
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            raster = rasterio.open(path)
        roles = raster.colorinterp
        with (
            raster,
            WarpedVRT(
                raster,
                src_crs=layer_crs(path, raster.crs or None, crs).to_wkt(),
                crs=crs,
                transform=from_bounds(west, south, east, north, shape[1], shape[0]),
                height=shape[0],
                width=shape[1],
                resampling=Resampling["nearest" if ColorInterp.palette in roles else "bilinear"],
                add_alpha=ColorInterp.alpha not in roles,
            ) as warped,
        ):
            bands = warped.read().astype(float)
            alpha = bands[warped.colorinterp.index(ColorInterp.alpha)]
            alpha = np.isfinite(bands).all(axis=0) * alpha / (alpha.max() or 1)
            return np.dstack([_colours(raster, np.nan_to_num(bands), alpha > 0), alpha])
    except NotGeoreferencedWarning:
        raise InputError(
            f"{path}: the picture does not say where it lies. Export it from a GIS as a GeoTIFF, "
            "and name that as figures.geography.basemap."
        ) from None
    except RasterioError as error:
        raise InputError(
            f"{path}: cannot be read as a picture ({error.__cause__ or error}). Give a whole "
            "GeoTIFF, or a .vrt with all its tiles, as figures.geography.basemap."
        ) from None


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
