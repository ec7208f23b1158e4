"""How a quantity's values are spread, where any or all of them may be unknown."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aemcore.core.tables import Floats

BULK = (1.0, 99.0)  # percentiles


def percentiles(values: NDArray[np.floating], shares: Sequence[float]) -> Floats:
    """Of those that are finite, at ``shares`` in %. NaN if there are none."""
    known = values[np.isfinite(values)]
    return np.percentile(known, shares) if known.size else np.full(len(shares), np.nan)


def known_median(values: Floats) -> float:
    """Of those that are finite. NaN, without a warning, if there are none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def rms(values: Floats) -> float:
    """Likewise their root mean square."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def bulk_of(values: NDArray[np.floating]) -> tuple[float, float]:
    """Two distinct limits for a colour scale that outliers do not flatten."""
    low, high = np.nan_to_num(percentiles(values, BULK)).tolist()
    return (low - 1, high + 1) if np.isclose(low, high) else (low, high)
