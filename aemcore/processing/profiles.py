"""One moment's voltages as profiles along the line, in which couplings are sought.

Records are averaged into short cells, whatever the stacking, and brought to one flight height.
"""

from dataclasses import dataclass

import numpy as np

from aemcore.processing.decays import logarithm
from aemcore.processing.series import fill_gaps, roughness, samples_in, second_difference
from aemcore.processing.uncertainty import noise_of_mean
from aemcore.processing.voltages import Voltages
from aemcore.tables import Flags, Floats

CELL = 20.0  # m: about a fifth of the narrowest footprint
NOISE_LAG, NOISE_WINDOW = 40.0, 2000.0  # m: what varies within the lag is noise
STEEPEST_HEIGHT_POWER = -4.5  # no ground's response falls faster with height
HEIGHT_LAG = 80.0  # m: the scale on which height and voltage are compared


@dataclass(frozen=True, kw_only=True, eq=False)
class Profiles:
    """Arrays over (cells, gates)."""

    data: Floats  # bridged where there is no record
    noise: Floats  # infinite there
    levelled: Floats  # as if flown at one height
    levelled_noise: Floats
    log_time: Floats  # (gates,)
    spacing: float  # m between cells


def records_per_cell(spacing: float) -> int:
    return max(1, round(CELL / spacing))


def make_profiles(
    voltages: Voltages, usable: Flags, altitude: Floats, log_time: Floats, spacing: float
) -> Profiles:
    """Average the ``usable`` values of records that lie ``spacing`` m apart."""
    size = records_per_cell(spacing)
    spacing *= size
    starts = np.arange(0, len(voltages), size)
    count = np.add.reduceat(usable, starts, dtype=float)

    def mean(values: Floats) -> Floats:
        total = np.add.reduceat(np.where(usable, values, 0.0), starts)
        return np.nan_to_num(fill_gaps(total / np.where(count > 0, count, np.nan)))

    data = mean(voltages.data)
    single = mean(np.maximum(voltages.stated, voltages.scatter))
    known = noise_of_mean(single, mean(voltages.common), np.maximum(count, 1))
    height = mean(altitude[:, None])
    gain = _height_gain(data, known, height, max(1, round(HEIGHT_LAG / spacing)))
    lag = max(1, round(NOISE_LAG / spacing))
    measured = np.where(count > 0, gain * data, np.nan)
    seen = roughness(measured, lag, samples_in(NOISE_WINDOW, spacing)) / gain
    noise = np.where(count > 0, np.maximum(known, seen), np.inf)
    return Profiles(
        data=data,
        noise=noise,
        levelled=gain * data,
        levelled_noise=gain * noise,
        log_time=log_time,
        spacing=spacing,
    )


def _height_gain(data: Floats, noise: Floats, height: Floats, lag: int) -> Floats:
    """The factor that undoes changes of height, by a power law fitted to each gate."""
    if len(data) <= 2 * lag:
        return np.ones_like(data)
    log_height = np.log(np.maximum(height, 1.0))
    response = second_difference(logarithm(data, noise)[0], lag)
    cause = np.where(np.isnan(response), 0.0, second_difference(log_height, lag))
    response = np.nan_to_num(response)
    power = np.zeros(data.shape[1])
    for _ in range(5):  # least absolute deviations, so that couplings do not sway the fit
        weight = cause / np.maximum(np.abs(response - power * cause), 1e-3)
        power = (weight * response).sum(axis=0) / ((weight * cause).sum(axis=0) + 1e-9)
    power = np.clip(power, STEEPEST_HEIGHT_POWER, 0.0)
    return np.exp(-power * (log_height - log_height.mean(axis=0)))
