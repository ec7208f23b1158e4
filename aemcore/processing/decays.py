"""What the decay of a layered earth may look like: positive, with a slope that changes slowly."""

import numpy as np

from aemcore.system import Moment
from aemcore.tables import Flags, Floats

# The instrument shapes the decay before these times, in s (Aarhus guideline for SkyTEM, 2011).
TESTED_FROM = {"LM": 15e-6, "HM": 100e-6}
GATE_CALIBRATION = 0.01  # relative: how well neighbouring gates agree on a perfect decay
CLEAR_OF_NOISE = 3.0  # a value this many times its noise has a usable logarithm
NEGATIVE_GATES = 2  # in a row, for a decay to have turned negative


def first_tested_gate(moment: Moment) -> int:
    """The index within a moment of the first gate whose sign and slope the earth decides."""
    ramp_end = moment.waveform.times[-1]
    return sum(g.open < ramp_end or g.centre < TESTED_FROM[moment.kind] for g in moment.gates)


def log_delays(moment: Moment) -> Floats:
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


def any_gate(flags: Flags) -> Flags:
    """Whether each row has a flagged gate."""
    return np.logical_or.reduce(flags, axis=1)


def consecutive(flags: Flags, gates: int) -> Flags:
    """Whether each row has this many flagged gates in a row."""
    if flags.shape[1] < gates:
        return np.zeros(len(flags), dtype=bool)
    windows = np.lib.stride_tricks.sliding_window_view(flags, gates, axis=1)
    return any_gate(np.all(windows, axis=2))
