"""Whether independent chains tell the same story."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import rankdata

from aemcore.tables import Floats

CONVERGED = 1.2  # the largest R-hat that any parameter of a converged sounding has


def r_hat(samples: NDArray[np.floating]) -> Floats:
    """Rank-normalised split R-hat (soundings, parameters) of (soundings, chains, draws, those)."""
    count, chains, draws, size = samples.shape
    pooled = samples[:, :, draws % 2 :].reshape(count, -1, size)
    scores = ndtri((rankdata(pooled, axis=1) - 0.5) / pooled.shape[1])
    halves = scores.reshape(count, 2 * chains, draws // 2, size)
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    between = halves.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(1 - 1 / (draws // 2) + between / np.maximum(within, 1e-12))
