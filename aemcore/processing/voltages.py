"""Calibrated records, with their noise and their spikes."""

from dataclasses import dataclass

import numpy as np

from aemcore.processing.noise import estimate_noise, filter_lag
from aemcore.processing.series import fill_gaps, roughness, running_median, samples_in
from aemcore.processing.uncertainty import common_noise, noise_floor
from aemcore.system import System
from aemcore.tables import Flags, Floats, Records, Table

SCATTER_WINDOW, SCATTER_RECORDS = 20.0, 21  # s, and the fewest records, that scatter is taken over
SPIKE_RECORDS = 5  # a spike stands out from the median of this many records
SPIKE_SIGMAS, SPIKE_SHARE = 5.0, 0.05  # by this many times the noise, plus this share of the value


@dataclass(frozen=True, kw_only=True, eq=False)
class Voltages(Table):
    """All are (records, gates), in V/(A m^4)."""

    data: Floats  # NaN where missing
    stated: Floats  # one record's noise, from the delivery or the config, or else estimated
    scatter: Floats  # the noise that shows between neighbouring records
    common: Floats  # the noise that they share
    spikes: Flags


def calibrate(
    records: Records,
    system: System,
    levelness: Floats,
    floor: Floats | float,
    step: float,
    dense: bool,
) -> Voltages:
    """Apply GateFactor and the tilt correction to records that are ``step`` s apart.

    Only ``dense`` records differ from their neighbours by noise alone. Sparse ones also differ by
    geology, so they are not searched for spikes, and keep the noise that is stated for them.
    """
    factors = [moment.gate_factor for moment in system.moments for _ in moment.gates]
    gain = np.array(factors) / levelness[:, None] ** 2
    data = gain * records.data
    bridged = np.nan_to_num(fill_gaps(data))
    window = max(samples_in(SCATTER_WINDOW, step), SCATTER_RECORDS)
    delivered = 0.0 if records.std is None else np.nan_to_num(fill_gaps(records.std))
    # Both describe the same noise, so they do not add.
    stated = np.maximum(np.abs(gain) * delivered, floor)
    if not stated.all():
        local = _background(roughness(data, filter_lag(step), window), system)
        stated = np.where(stated > 0, stated, np.maximum(local, estimate_noise(data, step, system)))
    scatter, spikes = stated, np.zeros(data.shape, dtype=bool)
    if dense:
        scatter = roughness(data, 1, window)
        usual = running_median(bridged, SPIKE_RECORDS)
        limit = SPIKE_SIGMAS * np.maximum(scatter, stated) + SPIKE_SHARE * np.abs(usual)
        spikes = np.abs(data - usual) > limit
    common = common_noise(stated, scatter)
    return Voltages(data=data, stated=stated, scatter=scatter, common=common, spikes=spikes)


def _background(scatter: Floats, system: System) -> Floats:
    """Noise that falls as t^-0.5, at the level of the gate that geology disturbs least."""
    law = noise_floor(system, {}, dict.fromkeys(system.columns, 1.0))
    level = np.where(scatter > 0, scatter / law, np.inf)
    for columns in system.columns.values():
        level[:, columns] = level[:, columns].min(axis=1, keepdims=True)
    return np.where(np.isfinite(level), level * law, 0.0)
