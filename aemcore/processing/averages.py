"""Filters on stacked decays: sign, slope, uncertainty, the late-time cut, and no signal at all."""

import numpy as np

from aemcore.config.processing import Averages
from aemcore.processing.decays import first_tested_gate, kinks, log_delays
from aemcore.processing.reasons import Reason
from aemcore.processing.series import fill_gaps, running_median
from aemcore.system import Moment, System
from aemcore.tables import Codes, Flags, Floats

SIGMAS = 3.0  # how far beyond its noise a kink has to be
FEWEST_WITH_SIGNAL = 3  # pairs of adjacent gates in one moment
NEIGHBOURS, LUCK = 15, 2.0  # soundings; standard deviations


def filter_averages(
    data: Floats, noise: Floats, available: Flags, system: System, settings: Averages
) -> Codes:
    """The reason for which each ``available`` value is culled, or 0."""
    data = np.where(available, data, np.nan)
    codes = np.zeros(data.shape, dtype=np.uint8)
    off_time = available & ~system.in_ramp
    too_noisy = off_time & (noise > (settings.max_std or np.inf) * _signal(data, noise))
    has_signal = np.zeros(len(data), dtype=bool)
    for moment in system.moments:
        columns = system.columns[moment.name]
        codes[:, columns] = _filter_moment(
            data[:, columns], noise[:, columns], too_noisy[:, columns], moment, settings
        )
        clear = (off_time & ~too_noisy)[:, columns]
        has_signal |= (clear[:, :-1] & clear[:, 1:]).sum(axis=1) >= FEWEST_WITH_SIGNAL
    drowned = too_noisy.sum(axis=1) > off_time.sum(axis=1) / 2
    codes[drowned & ~has_signal] = Reason.NO_SIGNAL
    return codes * available


def _signal(data: Floats, noise: Floats) -> Floats:
    """The size of each value, less what it may owe to luck.

    Near the noise floor, judging values by their own size would keep just those that noise has
    lifted, and so put a false conductor at depth. Their neighbours along the line know better.
    """
    usual = np.abs(running_median(np.nan_to_num(fill_gaps(data)), NEIGHBOURS))
    size = np.clip(usual, np.abs(data) - LUCK * noise, np.abs(data))
    return np.maximum(size, np.finfo(float).tiny)


def _filter_moment(
    data: Floats, noise: Floats, too_noisy: Flags, moment: Moment, settings: Averages
) -> Codes:
    codes = np.zeros(data.shape, dtype=np.uint8)
    tested = np.s_[:, first_tested_gate(moment) :]
    if settings.slope:
        bent = kinks(data[tested], noise[tested], log_delays(moment), settings.slope, SIGMAS)
        codes[tested][bent] = Reason.SLOPE
    if settings.sign:
        codes[tested][data[tested] <= 0] = Reason.SIGN
    codes[too_noisy] = Reason.STD
    if settings.noise_cut:
        tail = _noise_tail(codes[tested] != 0)
        codes[tested][tail & np.isin(codes[tested], (Reason.KEPT, Reason.STD))] = Reason.NOISE
    return codes


def _noise_tail(failed: Flags) -> Flags:
    """From the first two failures in a row onward. A last gate that fails is a tail on its own."""
    next_failed = np.ones_like(failed)
    next_failed[:, :-1] = failed[:, 1:]
    return np.logical_or.accumulate(failed & next_failed, axis=1)
