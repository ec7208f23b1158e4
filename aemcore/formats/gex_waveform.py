"""Finds the present pulse, and the train that it belongs to, in a .gex's waveform table."""

import numpy as np

from aemcore.formats.ini import Block
from aemcore.system import MeasuredResponse, Waveform
from aemcore.tables import Floats

OFF = 0.01  # of the peak: a current below this counts as switched off
PEAK_TOLERANCE = 0.1  # a table whose peak is further from 1 than this is in amperes


def read_waveform(general: Block, channel: Block, stem: str) -> Waveform:
    """The waveform in the table ``stem``01, ``stem``02, ..."""
    first_key = next(iter(general.numbered(stem).values()))
    points = np.array(list(dict.fromkeys(general.rows(stem, 2))))
    times, current = points.T
    peak = np.abs(current).max()
    if len(times) < 3 or peak == 0 or np.any(times[1:] <= times[:-1]) or np.abs(times).max() > 10:
        raise general.error(
            first_key,
            "starts a table that is no waveform. It needs three or more rows of time in s and "
            "current, in rising order of time.",
        )
    if max(abs(current[0]), abs(current[-1])) > OFF * peak:
        raise general.error(
            first_key, "starts a waveform that does not begin and end at zero current. Complete it."
        )
    strong = np.flatnonzero(np.abs(current) > peak / 2)
    current = current * np.sign(current[strong[-1]])
    current = current / peak if abs(peak - 1) > PEAK_TOLERANCE else current
    current[[0, -1]] = 0.0
    start = np.flatnonzero(current[: strong[-1]] <= 0)[-1]
    end = np.flatnonzero(current)[-1] + 1
    earlier = strong[strong < start]
    if len(earlier):  # the RepFreq of HP systems is not the pulse rate, so the table comes first
        spacing = _half_off(times, current, strong[-1]) - _half_off(times, current, earlier[-1])
    else:
        spacing = _spacing(channel)
    if spacing < times[end] - times[start]:
        raise general.error(
            first_key, "starts a pulse that outlasts the pulse spacing. Check it and RepFreq."
        )
    pulse = (0.0, *current[start + 1 : end + 1].tolist())
    unipolar = len(earlier) > 0 and current[earlier[-1]] > 0
    return Waveform(
        tuple(times[start : end + 1].tolist()), pulse, spacing, _signs(channel, unipolar)
    )


def outline_waveform(channel: Block, response: MeasuredResponse) -> Waveform:
    """A triangle that ends where a measured response's turn-off does, for a .gex with no table."""
    times, values = np.array(response.times), np.array(response.values)
    with np.errstate(all="ignore"):
        steps = np.diff(times) * (values[1:] + values[:-1]) / 2
        slope = np.abs(np.cumsum(steps[::-1])[::-1])  # of the current, which ends at rest
        changing = np.flatnonzero(slope >= OFF * slope.max())
    end = float(times[changing[-1] + 1 if len(changing) else -1])
    start = min(response.times[0], -abs(end))
    return Waveform((start, 0.0, end), (0.0, 1.0, 0.0), _spacing(channel), _signs(channel, False))


def _half_off(times: Floats, current: Floats, last_strong: int) -> float:
    """When the current passes half its peak on the way down."""
    before, after = current[last_strong : last_strong + 2] * np.sign(current[last_strong])
    share = (before - np.abs(current).max() / 2) / (before - after) if before > after else 0.0
    return float(times[last_strong] + share * (times[last_strong + 1] - times[last_strong]))


def _spacing(channel: Block) -> float:
    frequency = channel.number("RepFreq")
    if not 0.01 <= frequency <= 1e6:
        raise channel.error("RepFreq", "must be a frequency in Hz. Correct it.")
    return 1 / (2 * frequency)


def _signs(channel: Block, unipolar: bool) -> tuple[int, ...]:
    if "SignPattern" not in channel:
        return (1,) if unipolar else (1, -1)
    pattern = channel.numbers("SignPattern")
    if any(abs(sign) != 1 for sign in pattern):
        raise channel.error("SignPattern", "may hold only 1 and -1. Correct it.")
    return tuple(int(sign * pattern[0]) for sign in pattern)
