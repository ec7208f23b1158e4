"""Joins the rows of a RAW export, in which the moments take turns, into records that have both."""

import numpy as np

from aemcore.formats.tables.fields import Fields, known_median
from aemcore.tables import Flags, Floats, Integers

LONGEST_TURN = 2.0  # s that one moment transmits, or that lie between it and the other
_FROM_FIRST_ROW = ("line", "fid")


def take_turns(channel: Floats, time: Floats) -> bool:
    """Whether rows change moment more often than they hold both, which NaN stands for."""
    changes = (np.abs(np.diff(channel)) > 0) & (np.abs(np.diff(time)) <= LONGEST_TURN)
    return bool(changes.sum() > np.isnan(channel).sum())


def pair_moments(fields: Fields) -> None:
    """Average each turn of one moment with the nearer turn of the other, in place.

    The rows are in flight order. A delivery with no `channel` is left as it is.
    """
    channel = fields.pop("channel", None)
    if channel is None or not take_turns(channel, fields["time"]):
        return
    starts = _record_starts(fields["line"], fields["time"], channel)
    for role, values in fields.items():
        fields[role] = values[starts] if role in _FROM_FIRST_ROW else _means(values, starts)


def _record_starts(line: Floats, time: Floats, channel: Floats) -> Integers:
    follows = (np.diff(line) == 0) & (np.diff(time) <= LONGEST_TURN)
    same_turn = follows & (np.diff(channel) == 0)
    first = _starts(same_turn)
    sizes = np.diff(first, append=len(time))
    # A longer run is a stretch that lacks the other moment, and each of its rows stands alone.
    is_short = time[first + sizes - 1] - time[first] < LONGEST_TURN / 2
    first = _starts(same_turn & np.repeat(is_short, sizes)[1:])
    moment, gap = channel[first], np.diff(_means(time, first))
    changes = follows[first[1:] - 1] & (np.abs(np.diff(moment)) > 0)
    orders = [changes & (moment[:-1] == leader) for leader in np.unique(moment[:-1][changes])]
    if not orders:
        return np.arange(len(time))
    return first[_starts(min(orders, key=lambda joined: known_median(gap[joined])))]


def _starts(joins_previous: Flags) -> Integers:
    return np.flatnonzero(np.concatenate([[True], ~joins_previous]))


def _means(values: Floats, starts: Integers) -> Floats:
    """Of the known values in each run of rows."""
    count = np.add.reduceat(np.isfinite(values), starts, dtype=float)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(count > 0, count, np.nan)
