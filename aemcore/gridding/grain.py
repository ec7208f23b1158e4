"""The direction in which a map's features run, from place to place.

Kriging that takes all directions alike breaks a feature that crosses the lines into a string of
beads, one on each line. The structure tensor of a first map says which way to join them.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from aemcore.tables import Floats

STRENGTH = 0.6  # where all slopes are parallel, the range is four times as long as it is wide


def find_grain(surface: Floats, window: float, places: Floats) -> Floats:
    """The (places, 2) grain that ``krige`` takes, from a raster with its northern row first.

    ``places`` are (2, n) fractional rows and columns. Slopes are pooled over ``window`` cells.
    """
    padded = np.pad(surface, 1, constant_values=np.nan)
    east, north = padded[1:-1, 2:] - padded[1:-1, :-2], padded[:-2, 1:-1] - padded[2:, 1:-1]
    # Squaring doubles the angle, so that the two flanks of a ridge agree. It runs across them.
    across = np.nan_to_num(east + 1j * north) ** 2
    total, size = (gaussian_filter(part, window) for part in (-across, np.abs(across)))
    agreement = np.divide(total, size, out=np.zeros_like(total), where=size > 0)
    grain = map_coordinates(STRENGTH * agreement * abs(agreement), places, order=1, mode="nearest")
    return np.column_stack([grain.real, grain.imag])
