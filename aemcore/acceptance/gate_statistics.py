"""The bias and the noise of each gate, from records flown too high to sense the ground."""

import numpy as np

from aemcore.processing.series import MEDIAN_TO_STD
from aemcore.processing.voltages import SPIKE_SIGMAS
from aemcore.tables import Floats

FEWEST_RECORDS = 10


def gate_statistics(voltages: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation, without the spikes that processing would cull.

    Both are NaN for a gate with too few values.
    """
    mean, std = np.full((2, voltages.shape[1]), np.nan)
    for gate, column in enumerate(voltages.T):
        values = column[np.isfinite(column)]
        if len(values) >= FEWEST_RECORDS:
            distance = np.abs(values - np.median(values))
            spread = MEDIAN_TO_STD * np.median(distance) or np.inf  # coarsely rounded values
            kept = values[distance <= SPIKE_SIGMAS * spread]
            mean[gate], std[gate] = kept.mean(), kept.std(ddof=1)
    return mean, std
