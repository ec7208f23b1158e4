"""Each gate's bias and noise, from records flown too high to sense the ground, and their use."""

from dataclasses import replace

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats, Records
from aemcore.processing.series import MEDIAN_TO_STD
from aemcore.processing.stacking import SPIKE_SIGMAS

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


def correct_by_high_level(records: Records, high: Records, *, noise: bool, bias: bool) -> Records:
    """Take the ``bias`` of the records ``high`` off, and raise the STDs to their ``noise``.

    The arrays of ``records`` are overwritten, as a survey's may not fit in memory twice.
    """
    mean, std = gate_statistics(high.data)
    if np.isnan(mean).all():
        raise InputError(
            f"lines.high_level: these lines have {len(high)} records, and no gate has the "
            f"{FEWEST_RECORDS} values that its bias and noise need. Correct the line numbers, or "
            "switch off lines.high_level_noise and lines.high_level_bias."
        )
    if lacking := int(np.isnan(mean).sum()):
        notify(
            Concern.MODELS,
            f"{lacking} gates have too few values on the high-level lines to measure their bias "
            "and noise, and stay as they were delivered.",
            "Check that `lines.high_level` names all such lines.",
        )
    if bias:
        records.data[:] -= np.nan_to_num(mean)
    if noise:
        stated = np.full(records.data.shape, np.nan) if records.std is None else records.std
        records = replace(records, std=np.fmax(stated, std, out=stated))
    return records
