"""Colour-shaded images of a grid."""

import numpy as np
from matplotlib.colors import LightSource
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from aemcore.figures.keys import ColourKey
from aemcore.gridding.slices import Raster

SUN = LightSource(azdeg=45, altdeg=45)
TYPICAL_SLOPE = 0.5  # the surface is scaled to this RMS slope, whatever its unit
SHADOW = 0.55  # the share of the brightness that the light decides


def shaded(values: Raster, key: ColourKey) -> NDArray[np.uint8]:
    """RGBA pixels lit from the north-east, clear where the grid is blank."""
    blank = np.isnan(values)
    nearest = distance_transform_edt(blank, return_distances=False, return_indices=True)
    filled = values[tuple(nearest)].astype(float)
    southward, eastward = np.gradient(filled)
    scale = TYPICAL_SLOPE / (np.sqrt(np.mean((southward**2 + eastward**2)[~blank])) or 1.0)
    normal = np.stack([-scale * eastward, scale * southward, np.ones_like(filled)], axis=-1)
    light = np.clip(normal @ SUN.direction / np.linalg.norm(normal, axis=-1), 0, 1)
    picture = key.cmap(key.norm(filled))
    picture[..., :3] *= (1 - SHADOW + SHADOW * light / SUN.direction[2])[..., None]
    picture[..., 3] = ~blank
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)
