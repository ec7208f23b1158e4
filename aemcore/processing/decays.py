"""What the decay of a layered earth may look like, and the filters that hold stacks to it."""

import numpy as np

from aemcore.config.processing import Averages
from aemcore.core.system import Channel, System
from aemcore.core.tables import Codes, Flags, Floats
from aemcore.processing.reasons import Reason
from aemcore.processing.series import fill_gaps, running_median

# The instrument shapes the decay before these times, in s (Aarhus guideline for SkyTEM, 2011).
TESTED_FROM = {"LM": 15e-6, "HM": 100e-6}
GATE_CALIBRATION = 0.01  # relative: how well neighbouring gates agree on a perfect decay
CLEAR_OF_NOISE = 3.0  # a value this many times its noise has a usable logarithm
NEGATIVE_GATES = 2  # in a row, for a decay to have turned negative

SIGMAS = 3.0  # how far beyond its noise a kink has to be
FEWEST_WITH_SIGNAL = 3  # pairs of adjacent gates in one moment
NEIGHBOURS, LUCK = 15, 2.0  # soundings; standard deviations
SIGNED = 3.0  # STDs, beyond which a stacked value has a sign


def first_tested_gate(moment: Channel) -> int:
    """The index within a moment of the first gate whose sign and slope the earth decides."""
    ramp_end = moment.waveform.times[-1]
    return sum(g.open < ramp_end or g.centre < TESTED_FROM[moment.moment] for g in moment.gates)


def log_delays(moment: Channel) -> Floats:
    """The logarithm of each tested gate's time since the middle of the turn-off."""
    centres = np.array([gate.centre for gate in moment.gates[first_tested_gate(moment) :]])
    return np.log(centres - moment.waveform.times[-1] / 2)


def slope_change(values: Floats, std: Floats, log_time: Floats) -> tuple[Floats, Floats]:
    """The change in the slope of ``values`` at each inner gate, and its standard deviation."""
    before, after = 1 / np.diff(log_time)[:-1], 1 / np.diff(log_time)[1:]
    change = np.diff(np.diff(values, axis=1) / np.diff(log_time), axis=1)
    terms = (before * std[:, :-2], (before + after) * std[:, 1:-1], after * std[:, 2:])
    return change, np.sqrt(sum(term**2 for term in terms))


def logarithm(data: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """ln data and its standard deviation; NaN where the value is not clear of the noise."""
    clear = np.where(data > CLEAR_OF_NOISE * noise, data, np.nan)
    return np.log(clear), noise / clear


def kinks(data: Floats, noise: Floats, log_time: Floats, limit: float, sigmas: float) -> Flags:
    """Where the log-log slope changes by more than ``limit``, beyond what noise explains."""
    values, std = logarithm(data, noise)
    change, change_std = slope_change(values, np.hypot(std, GATE_CALIBRATION), log_time)
    found = np.zeros(data.shape, dtype=bool)
    found[:, 1:-1] = np.abs(change) > limit + sigmas * change_std
    return found


def turns_negative(data: Floats, limit: Floats) -> Flags:
    """Whether each decay falls below -``limit`` and, unlike a ringing one, does not recover."""
    negative = data < -limit
    recovers = np.logical_or.accumulate(negative, axis=1) & (data > limit)
    return consecutive(negative, NEGATIVE_GATES) & ~any_gate(recovers)


def negative_decays(data: Floats, std: Floats, system: System) -> tuple[Flags, Flags]:
    """Which soundings have a clearly negative gate, and which turn negative and stay so."""
    dips, reverses = np.zeros((2, len(data)), dtype=bool)
    for moment in system.moments:
        gates = system.columns[moment.name]
        tested = np.s_[:, gates.start + first_tested_gate(moment) : gates.stop]
        dips |= any_gate(data[tested] < -SIGNED * std[tested])
        reverses |= turns_negative(data[tested], SIGNED * std[tested])
    return dips, reverses


def any_gate(flags: Flags) -> Flags:
    """Whether each row has a flagged gate."""
    return np.logical_or.reduce(flags, axis=1)


def consecutive(flags: Flags, gates: int) -> Flags:
    """Whether each row has this many flagged gates in a row."""
    if flags.shape[1] < gates:
        return np.zeros(len(flags), dtype=bool)
    windows = np.lib.stride_tricks.sliding_window_view(flags, gates, axis=1)
    return any_gate(np.all(windows, axis=2))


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
    data: Floats, noise: Floats, too_noisy: Flags, moment: Channel, settings: Averages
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
