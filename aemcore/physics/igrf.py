"""The strength of the International Geomagnetic Reference Field."""

from datetime import datetime, timedelta

import numpy as np
import ppigrf
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

from aemcore.core.errors import InputError
from aemcore.core.tables import Floats

# The field is computed on a lattice and interpolated, which is far quicker and within 0.02 nT.
LATTICE_STEPS = (90 * 86400.0, 5000.0, 5000.0, 2000.0)  # s, and m east, north and up
EPOCH = datetime(1970, 1, 1)
MODEL_END = datetime(2030, 1, 1)  # of IGRF-14


def reference_field(
    crs: str, time: Floats, easting: Floats, northing: Floats, height: Floats
) -> Floats:
    """In nT, at s since 1970 UTC and at heights in m. NaN where any of them is unknown."""
    points = np.column_stack([time, easting, northing, height])
    known = np.isfinite(points).all(axis=1)
    field = np.full(len(points), np.nan)
    if not known.any():
        return field
    low, high = points[known].min(axis=0), points[known].max(axis=0) + 1
    if high[0] > (MODEL_END - EPOCH).total_seconds():
        raise InputError(
            f"The survey has dates after {MODEL_END:%Y-%m-%d}, where the IGRF ends. Check the date "
            "column and data.date_order."
        )
    counts = np.ceil((high - low) / LATTICE_STEPS).astype(int) + 1
    axes = [np.linspace(*span) for span in zip(low, high, counts, strict=True)]
    east, north, up = np.meshgrid(*axes[1:], indexing="ij")
    longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(east, north)
    dates = [EPOCH + timedelta(seconds=seconds) for seconds in axes[0]]
    strength = np.linalg.norm(ppigrf.igrf(longitude, latitude, up / 1000, dates), axis=0)
    field[known] = RegularGridInterpolator(axes, strength)(points[known])
    return field
