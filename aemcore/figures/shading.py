"""Colour-shaded images of a grid."""

import numpy as np
from matplotlib.colors import LightSource
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from aemcore.figures.keys import ColourKey
from aemcore.tables import Floats

SUN = LightSource(azdeg=45, altdeg=45)
TYPICAL_SLOPE = 0.5  # the surface is scaled to this RMS slope, whatever its unit
LEVEL = 1e-9  # a lesser slope is rounding error
SHADOW = 0.55  # the share of the brightness that the light decides


def shaded(values: NDArray[np.floating], key: ColourKey) -> NDArray[np.uint8]:
    """RGBA pixels lit from the north-east, clear where the grid is blank."""
    picture = key.cmap(key.norm(_filled(values)))
    picture[..., :3] *= brightness(values)[..., None]
    picture[..., 3] = ~np.isnan(values)
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def brightness(values: NDArray[np.floating]) -> Floats:
    """How the light falls on a grid whose first row is its northernmost: 1 where it is level."""
    southward, eastward = np.gradient(_filled(values))
    slope = np.sqrt(np.mean(southward**2 + eastward**2, where=~np.isnan(values)))
    scale = TYPICAL_SLOPE / (slope if slope > LEVEL else 1.0)
    normal = np.stack([-scale * eastward, scale * southward, np.ones(values.shape)], axis=-1)
    light = np.clip(normal @ SUN.direction / np.linalg.norm(normal, axis=-1), 0, 1)
    return 1 - SHADOW + SHADOW * light / SUN.direction[2]


def _filled(values: NDArray[np.floating]) -> Floats:
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)], float)
