"""The basemap and hillshade that lie under a map."""

import logging
from functools import lru_cache
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import zoom

from aemcore.config.geography import Geography
from aemcore.figures.extent import Extent
from aemcore.figures.shading import brightness
from aemcore.formats.gis.dem import sample_dem
from aemcore.formats.gis.pictures import read_picture
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

LEVEL_GROUND = 0.92  # its brightness, which leaves room for the slopes that face the light
RELIEF = 0.45  # of the full shading, which would compete with the results
PIXELS_PER_HEIGHT = 2
SMALLEST_COVER = 8  # heights. Fewer give no slopes to shade


def draw_backdrop(axes: Axes, geography: Geography, crs: str, extent: Extent) -> None:
    """Fill a panel whose limits are ``extent``."""
    shape = round(axes.bbox.height), round(axes.bbox.width)
    picture = _backdrop(geography, crs, extent, shape)
    axes.imshow(picture, extent=extent, aspect="auto", interpolation="nearest", zorder=0)


@lru_cache(maxsize=2)
def _backdrop(geography: Geography, crs: str, extent: Extent, shape: tuple[int, int]) -> Floats:
    picture = np.ones((*shape, 3))
    if geography.basemap:
        rgba = read_picture(geography.basemap, crs, extent, shape)
        if not rgba[..., 3].any():
            warn_of_miss(geography.basemap)
        picture += rgba[..., 3:] * (rgba[..., :3] - 1)
    if isinstance(geography.hillshade, Path):
        picture *= _hillshade(geography.hillshade, crs, extent, shape)[..., None]
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def _hillshade(dem: Path, crs: str, extent: Extent, shape: tuple[int, int]) -> Floats:
    rows, columns = (size // PIXELS_PER_HEIGHT for size in shape)
    east, north = np.meshgrid(
        np.linspace(extent.west, extent.east, columns),
        np.linspace(extent.north, extent.south, rows),
    )
    heights = sample_dem(dem, crs, east.ravel(), north.ravel()).reshape(rows, columns)
    if np.isfinite(heights).sum() < SMALLEST_COVER:
        warn_of_miss(dem)
        return np.ones(shape)
    light = np.where(np.isnan(heights), 1, LEVEL_GROUND + RELIEF * (brightness(heights) - 1))
    return zoom(light, (shape[0] / rows, shape[1] / columns), order=1, mode="nearest")


def warn_of_miss(file: Path) -> None:
    logger.warning(
        "%s, of figures.geography, has nothing within the maps. Check its CRS and what it covers.",
        file.name,
    )
