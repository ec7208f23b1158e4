"""Trapezoid stacking: later gates, which see further and hold more noise, average more records."""

from dataclasses import dataclass

import numpy as np

from aemcore.config.processing import Stacking
from aemcore.processing.series import typical_step
from aemcore.processing.uncertainty import noise_of_mean
from aemcore.processing.voltages import Voltages
from aemcore.system import System
from aemcore.tables import Flags, Floats, Integers

CORNER_TIMES = {"LM": (1e-5, 1e-4, 1e-3), "HM": (1e-4, 1e-3, 1e-2)}  # s
DROPOUT = 2.5  # a pause of this many record intervals ends a stack
FEWEST_FOR_SCATTER = 6  # a smaller stack takes its scatter from the records around it
TIME_ROUNDING = 1e-3  # s


@dataclass(frozen=True, eq=False)
class Stations:
    """Where along a stretch of records its soundings lie."""

    seconds: Floats
    anchor: Integers  # the record nearest to each, whose fate the sounding shares


def is_stacked(seconds: Floats, settings: Stacking) -> bool:
    """Whether records come faster than soundings are wanted."""
    return typical_step(seconds) < settings.interval - TIME_ROUNDING


def place_stations(seconds: Floats, settings: Stacking) -> Stations:
    """One station on the middle record of each interval, or on every record if they are sparse."""
    anchor = np.arange(len(seconds))
    if is_stacked(seconds, settings):
        # Half a step keeps the records clear of the intervals' edges, where rounding would decide.
        phase = seconds - seconds[0] + min(typical_step(seconds) / 2, 10 * TIME_ROUNDING)
        _, first, count = np.unique(
            phase // settings.interval, return_index=True, return_counts=True
        )
        anchor = first + count // 2
    return Stations(seconds[anchor], anchor)


def stack_widths(system: System, settings: Stacking) -> Floats:
    """The length in s of each gate's stack, linear in log time between the corners."""
    corners = {"LM": settings.lm_widths, "HM": settings.hm_widths}
    log_times = np.log(np.maximum(system.gate_times, CORNER_TIMES["LM"][0]))
    widths = [
        np.interp(log_times[columns], np.log(CORNER_TIMES[name]), corners[name])
        for name, columns in system.columns.items()
    ]
    return np.maximum(np.concatenate(widths), settings.interval)


def stack(
    voltages: Voltages,
    kept: Flags,
    seconds: Floats,
    stations: Stations,
    widths: Floats,
    trim: float,
) -> tuple[Floats, Floats]:
    """The value and the noise of each gate at each station.

    A stack holds only records of the same unbroken run as its anchor, all ``kept`` or all not, so
    it never bridges a gap, and a culled sounding still shows what was culled.
    """
    data = np.empty((len(stations.anchor), len(widths)))
    noise = np.empty_like(data)
    step = typical_step(seconds)
    pause = np.diff(seconds, prepend=seconds[0]) > DROPOUT * step
    for gate, width in enumerate(widths):
        reach = int(width / 2 / step + 1) + 1
        rows = stations.anchor[:, None] + np.arange(-reach, reach + 1)
        inside = (rows >= 0) & (rows < len(seconds))
        rows = rows.clip(0, len(seconds) - 1)
        offset = seconds[rows] - stations.seconds[:, None]
        run = np.cumsum(pause | np.diff(kept[:, gate], prepend=False))
        values = voltages.data[:, gate][rows]
        inside &= (np.abs(offset) <= width / 2 + TIME_ROUNDING) & np.isfinite(values)
        inside &= run[rows] == run[stations.anchor, None]
        sound = inside & ~voltages.spikes[:, gate][rows]
        members = np.where(sound.any(axis=1, keepdims=True), sound, inside)
        data[:, gate], scatter, count = _robust_centre(values, offset, members, trim)
        nearby = voltages.scatter[stations.anchor, gate]
        scatter = np.where(members.sum(axis=1) >= FEWEST_FOR_SCATTER, scatter, nearby)
        stated = _mean(voltages.stated[:, gate][rows], members)
        common = voltages.common[stations.anchor, gate]
        noise[:, gate] = noise_of_mean(np.maximum(stated, scatter), common, count)
    return data, noise


def _mean(values: Floats, members: Flags) -> Floats:
    return np.where(members, values, 0.0).sum(axis=1) / np.maximum(members.sum(axis=1), 1)


def _robust_centre(
    values: Floats, offset: Floats, members: Flags, trim: float
) -> tuple[Floats, Floats, Floats]:
    """Each row's trimmed mean, the scatter of one value, and the number of values it is worth.

    The trend along the line is taken out first. It is signal and not noise, and it would shift a
    stack that a gap has cut short on one side.
    """
    count = members.sum(axis=1)
    middle = _mean(offset, members)
    centred = offset - middle[:, None]
    spread = np.maximum(_mean(centred**2, members), 1e-12)
    trend = _mean(centred * values, members) / spread
    ordered = np.sort(np.where(members, values - trend[:, None] * offset, np.nan), axis=1)
    cut = (trim / 2 * count).astype(np.int64)
    rank = np.arange(ordered.shape[1])
    inner = (rank >= cut[:, None]) & (rank < (count - cut)[:, None])
    centre = np.where(count > 0, _mean(ordered, inner), np.nan)
    # Tukey and McLaughlin (1963): a trimmed mean's error follows from the winsorised values.
    limits = np.take_along_axis(ordered, np.column_stack([cut, count - cut - 1]), axis=1)
    winsorised = ordered.clip(limits[:, :1], limits[:, 1:])
    variance = _mean((winsorised - centre[:, None]) ** 2, rank < count[:, None])
    variance *= count / np.maximum(count - 2, 1)
    scatter = np.sqrt(variance) * count / np.maximum(count - 2 * cut, 1)
    return centre, scatter, np.maximum(count, 1) / (1 + middle**2 / spread)
