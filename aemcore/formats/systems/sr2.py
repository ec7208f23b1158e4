"""Reads .sr2 files: the measured response of each channel, and when it is valid."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice, pairwise
from pathlib import Path

from aemcore.errors import InputError
from aemcore.formats.text.decoding import read_text, to_number
from aemcore.system import MeasuredResponse

SHORTEST_STEP, MAX_TIME = 1e-15, 10.0  # s
MAX_VALUE = 1e30  # 1/s^2
_HEADER = "channel repetitions points begin end, with each time as yyyy mm dd hh mm ss zzz"
_TIME_FIELDS = 7
_Row = tuple[int, list[float]]  # a line's number and values


def read_responses(paths: Sequence[Path]) -> dict[int, tuple[MeasuredResponse, ...]]:
    """The responses in all files, by channel, in the order in which they become valid."""
    found: dict[int, list[MeasuredResponse]] = {}
    for path in paths:
        rows = _rows(path)
        channels = [_channel(path, header, rows) for header in rows]
        if not channels:
            raise InputError(f"{path}: holds no system response. Check that it is the .sr2 file.")
        for channel, response in channels:
            found.setdefault(channel, []).append(response)
    return {
        channel: tuple(sorted(dict.fromkeys(responses), key=lambda response: response.begin))
        for channel, responses in found.items()
    }


def _rows(path: Path) -> Iterator[_Row]:
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        tokens = line.split("/")[0].replace(";", " ").split()
        values = [value for token in tokens if (value := to_number(token.strip(","))) is not None]
        if len(values) != len(tokens):
            raise InputError(
                f"{path}, line {number}: '{line[:60]}' is not a row of numbers. Correct it, or "
                "start it with // if it is a comment."
            )
        if values:
            yield number, values


def _channel(path: Path, header: _Row, rows: Iterator[_Row]) -> tuple[int, MeasuredResponse]:
    number, values = header
    try:
        if len(values) != 3 + 2 * _TIME_FIELDS or values[2] < 2:
            raise ValueError
        channel, _, count, *period = (int(value) for value in values)
        begin, end = _seconds(period[:_TIME_FIELDS]), _seconds(period[_TIME_FIELDS:])
        points = [point for _, point in islice(rows, count)]
    except (ValueError, OverflowError):
        raise InputError(
            f"{path}, line {number}: expected a channel's header ({_HEADER}). Check it, and the "
            "number of points in the header before."
        ) from None
    if len(points) < count or any(len(point) != 2 for point in points):
        raise InputError(
            f"{path}, line {number}: {count} rows of time and value should follow, but do not. "
            "Copy the file again if it is cut off."
        )
    times, response = zip(*points, strict=True)
    if any(later - earlier < SHORTEST_STEP for earlier, later in pairwise(times)):
        raise InputError(
            f"{path}, line {number}: the times of channel {channel} do not increase. Sort them."
        )
    if max(map(abs, times)) > MAX_TIME or max(map(abs, response)) > MAX_VALUE:
        raise InputError(
            f"{path}, line {number}: channel {channel} has a time beyond {MAX_TIME:g} s or a value "
            f"beyond {MAX_VALUE:g}. Give times in s, and values for a unit current in 1/s^2."
        )
    return channel, MeasuredResponse(times, response, begin, end)


def _seconds(fields: list[int]) -> float:
    year, month, day, hour, minute, second, millisecond = fields
    moment = datetime(year, month, day, hour, minute, second, 1000 * millisecond, UTC)
    return moment.timestamp()
