"""Softens a slice's cells for display."""

from math import isqrt

import numpy as np
from scipy.ndimage import gaussian_filter

from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster

MAX_REFINEMENT = 4
PIXELS = 4_000_000  # a grid is refined only as far as this
BLUR = 0.6  # cells: the standard deviation that just hides their edges


def smoothed(grid: Grid, resistivity: Raster) -> tuple[Grid, Raster]:
    """A finer grid over the same area, with log resistivity blurred. Blank cells stay blank."""
    factor = min(max(isqrt(PIXELS // resistivity.size), 1), MAX_REFINEMENT)
    logarithm = np.log(resistivity).repeat(factor, axis=0).repeat(factor, axis=1)
    known = np.isfinite(logarithm)
    total = gaussian_filter(np.where(known, logarithm, 0), BLUR * factor)
    weight = gaussian_filter(known.astype(np.float32), BLUR * factor)
    return grid.refined(factor), np.exp(np.divide(total, weight, out=logarithm, where=known))
