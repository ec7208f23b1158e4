"""Reads .lin files: when each flight line starts and ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from aemcore.errors import InputError
from aemcore.formats.text.dates import read_dates
from aemcore.formats.text.decoding import read_text
from aemcore.formats.text.layout import is_comment

_ROW = re.compile(
    r"\s*(\S{6,11})[\s;,]+(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,6}(?=[\s;]))?)[\s;,]+(\d{1,12})\b",
    re.ASCII,
)


@dataclass(frozen=True, order=True)
class LineTimes:
    start: float  # s since 1970 UTC
    end: float
    line: int


def read_lin(paths: Sequence[Path]) -> list[LineTimes]:
    """The stretches of all files, in order of time. One line may have several."""
    stretches = sorted({stretch for path in paths for stretch in _read_file(path)})
    for earlier, later in pairwise(stretches):
        if later.start < earlier.end:
            raise InputError(
                f"{', '.join(map(str, paths))}: lines {earlier.line} and {later.line} overlap in "
                "time. Correct their rows."
            )
    return stretches


def _read_file(path: Path) -> list[LineTimes]:
    rows = [
        (number, *_time_and_line(path, number, text))
        for number, text in enumerate(read_text(path).split("\n"), start=1)
        if re.search(r"\d:\d\d|^\s*\d", text) and not is_comment(text)
    ]
    if not rows:
        raise InputError(f"{path}: has no line times. Check that it is the .lin file.")
    stretches = []
    for index in range(0, len(rows), 2):
        number, start, line = rows[index]
        _, end, same_line = rows[index + 1] if index + 1 < len(rows) else (0, 0.0, None)
        if same_line != line or end < start:
            raise InputError(
                f"{path}, line {number}: the start of line {line} is not followed by its end, at "
                "a later time. Give each line a start row and an end row."
            )
        stretches.append(LineTimes(start, end, line))
    return stretches


def _time_and_line(path: Path, number: int, text: str) -> tuple[float, int]:
    match = _ROW.match(text)
    day = read_dates(path, [match[1]], "dmy")[0] if match else None
    if match is None or day is None:
        raise InputError(
            f"{path}, line {number}: '{text[:60]}' does not start as 'dd-mm-yyyy hh:mm:ss line'. "
            "Correct it."
        )
    minutes = (day * 24 + int(match[2])) * 60 + int(match[3])
    return minutes * 60 + float(match[4].replace(",", ".")), int(match[5])
