"""Judges the gates of a high-level line against their limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from aemcore.acceptance.gate_statistics import gate_statistics
from aemcore.config.contractor import HighLevel, Limits
from aemcore.errors import InputError
from aemcore.processing.uncertainty import EARLIEST
from aemcore.system import Moment, System
from aemcore.tables import Floats, Records

NOISE_ALLOWANCE = 2.0  # the default limit of the STD, in units of the stated noise
LIMIT_TIME = 1e-3  # s, at which a single limit is given

Verdict = Literal["pass", "fail", "not judged"]


@dataclass(frozen=True, eq=False)
class Criterion:
    """A statistic of each gate and the limit of its size, in V/(A m^4). NaN is not judged."""

    values: Floats
    limits: Floats
    pass_share: float

    @property
    def judged(self) -> int:
        return int(np.isfinite(self.values + self.limits).sum())

    @property
    def failed(self) -> int:
        return int((np.abs(self.values) > self.limits).sum())

    @property
    def verdict(self) -> Verdict:
        if not self.judged:
            return "not judged"
        return "pass" if (self.judged - self.failed) / self.judged >= self.pass_share else "fail"


@dataclass(frozen=True, eq=False)
class ChannelCheck:
    """One moment and component of one line."""

    line: int
    channel: str  # such as "LM_Z"
    moment: Moment
    mean: Criterion
    std: Criterion

    @property
    def criteria(self) -> dict[str, Criterion]:
        return {"mean": self.mean, "std": self.std}


def check_line(
    records: Records, system: System, settings: HighLevel, unit_scale: float, floor: Floats
) -> Iterator[ChannelCheck]:
    """Check each channel that has data. ``floor`` is the config's noise in each Z gate."""
    stated = floor.copy()
    if records.std is not None:
        stated = np.fmax(stated, np.ma.median(np.ma.masked_invalid(records.std), 0).filled(0))
    noise = {
        (moment.name, gate.number): level or np.nan
        for moment in system.moments
        for gate, level in zip(moment.gates, stated[system.columns[moment.name]], strict=True)
    }
    for channel, moment, voltages in _channels(records, system):
        mean, std = gate_statistics(moment.gate_factor * voltages)
        expected = np.array([noise.get((moment.name, g.number), np.nan) for g in moment.gates])
        defaults = {"mean": np.where(std > 0, std, np.nan), "std": NOISE_ALLOWANCE * expected}
        given = {"mean": settings.mean_limits, "std": settings.std_limits}
        criteria = []
        for name, values in (("mean", mean), ("std", std)):
            own = _limits(given[name], f"{name}_limits", channel, moment)
            limits = defaults[name] if own is None else unit_scale * own
            criteria.append(Criterion(values, limits, settings.pass_share))
        yield ChannelCheck(int(records.line[0]), channel, moment, *criteria)


def _channels(records: Records, system: System) -> Iterator[tuple[str, Moment, Floats]]:
    components = (("Z", system.moments, records.data), ("X", system.x_moments, records.x_data))
    for component, moments, data in components:
        start = 0
        for moment in moments if data is not None else ():
            assert data is not None
            yield f"{moment.name}_{component}", moment, data[:, start : start + len(moment.gates)]
            start += len(moment.gates)


def _limits(limits: Limits, key: str, channel: str, moment: Moment) -> Floats | None:
    given = next((value for name, value in limits.items() if name == channel), None)
    if given is None:
        return None
    if not isinstance(given, tuple):
        times = np.maximum([gate.centre for gate in moment.gates], EARLIEST)
        return given / np.sqrt(times / LIMIT_TIME)
    if len(given) != len(moment.gates):
        raise InputError(
            f"contractor.high_level.{key}.{channel} has {len(given)} values, but the channel has "
            f"{len(moment.gates)} gates past RemoveInitialGates. Give one for each, or one number."
        )
    return np.array(given)
