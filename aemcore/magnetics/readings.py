"""A magnetometer's time series: de-spiked, resampled and low-passed; and the diurnal variation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aemcore.processing.series import (
    MEDIAN_TO_STD,
    running_mean,
    running_median,
    samples_in,
    split_at,
    typical_step,
)
from aemcore.tables import Flags, Floats

SPIKE_SAMPLES = 7  # a spike stands out from the median of this many readings
SPIKE_SIGMAS, SMALLEST_SPIKE = 6.0, 1.0  # by this many times the noise, and this many nT
LONGEST_GAP, GAP_STEPS = 10.0, 3  # a gap of more s, and more usual steps, is not bridged


@dataclass(frozen=True, eq=False)
class BaseReadings:
    """What one base station recorded."""

    time: Floats  # s since 1970 UTC
    field: Floats  # nT
    constant: float  # nT: its undisturbed level


def clean(time: Floats, field: Floats, width: float, wanted: Floats) -> Floats:
    """The field at the ``wanted`` times, without spikes and filtered over ``width`` s.

    Readings may come in any order and at uneven steps. The result is NaN in long gaps.
    """
    known = np.isfinite(time) & (field > 0)  # a sensor that has lost its lock writes 0
    time, member, count = np.unique(time[known], return_inverse=True, return_counts=True)
    field = np.bincount(member, field[known]) / count
    result = np.full(len(wanted), np.nan)
    if len(time) < 2:
        return result
    step = typical_step(time)
    for rows in split_at(np.diff(time) > max(LONGEST_GAP, GAP_STEPS * step)):
        good = ~spikes(field[rows])
        start, stop = time[rows][[0, -1]]
        even = np.linspace(start, stop, round((stop - start) / step) + 1)
        smooth = np.interp(even, time[rows][good], field[rows][good])
        for _ in range(2):  # two half-width boxcars make a triangle, with far lower side lobes
            smooth = running_mean(smooth, samples_in(width / 2, step))
        inside = (wanted >= start - step) & (wanted <= stop + step)
        result[inside] = np.interp(wanted[inside], even, smooth)
    return result


def spikes(field: Floats) -> Flags:
    """The readings of an unbroken series that stand out from their neighbours."""
    if len(field) < SPIKE_SAMPLES:
        return np.zeros(len(field), dtype=bool)
    # Without its local slope taken out, the ends of a steep series would look like spikes.
    level = field - np.r_[0.0, np.cumsum(running_median(np.diff(field), 3 * SPIKE_SAMPLES))]
    noise = MEDIAN_TO_STD * np.median(np.abs(np.diff(level))) / np.sqrt(2)
    excess = np.abs(level - running_median(level, SPIKE_SAMPLES))
    return excess > max(SPIKE_SIGMAS * noise, SMALLEST_SPIKE)


def diurnal(stations: Sequence[BaseReadings], width: float, time: Floats) -> tuple[Floats, Floats]:
    """At each time, the field at the first station that covers it, and that station's constant."""
    base, constant = np.full((2, len(time)), np.nan)
    for station in stations:
        field = clean(station.time, station.field, width, time)
        first = np.isnan(base) & np.isfinite(field)
        base[first], constant[first] = field[first], station.constant
    return base, constant
