"""Turns the names of flight lines, such as `100101`, `L100101` or `T900101:22`, into numbers."""

import logging
import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from aemcore.errors import InputError
from aemcore.formats.text.cells import NEGATIVE_DUMMIES
from aemcore.formats.text.damage import Damage
from aemcore.formats.text.decoding import to_number
from aemcore.tables import Floats, Integers

logger = logging.getLogger(__name__)

MAX_LINE = 1e12
MAX_DECIMALS = 3
_NAME = re.compile(r"([a-z]*)_?(\d[\d.,]*(?:[ed][+-]?\d+)?)(?::.*)?", re.IGNORECASE)


def read_lines(path: Path, cells: pa.Array, places: Integers) -> Floats:
    """Each row's line, which may have a version as decimals; NaN where it has none."""
    coded = cells.dictionary_encode()
    codes, names = coded.indices.to_numpy(), coded.dictionary.to_pylist()
    numbers = np.full(len(names), np.nan)
    prefixes: dict[float, tuple[str, str]] = {}
    damage = Damage(path, "Give each line a number, with at most some letters before it.")
    counts, first_rows = np.bincount(codes), np.unique(codes, return_index=True)[1]
    for code, name in enumerate(names):
        match = _NAME.fullmatch(name.replace(" ", ""))
        number = to_number(match[2]) if match else None
        if match is None or number is None or number > MAX_LINE:
            if name and to_number(name) not in NEGATIVE_DUMMIES:
                place = int(places[first_rows[code]])
                damage.add(place, f"'{name[:40]}' is not a line number", int(counts[code]))
            continue
        numbers[code] = number
        if prefix := match[1][:1].upper():
            first_prefix, first_name = prefixes.setdefault(number, (prefix, name))
            if first_prefix != prefix:
                raise InputError(
                    f"{path}: the lines '{first_name}' and '{name}' have one number. Renumber one."
                )
    damage.report(len(codes))
    return numbers[codes]


def whole_lines(source: str, line: Floats) -> Integers:
    """Line numbers as integers, which keep versions such as 1001.1 and 1001.2 apart."""
    numbers = np.unique(line)
    decimals = next(
        (n for n in range(MAX_DECIMALS + 1) if np.array_equal(np.round(numbers, n), numbers)), None
    )
    if decimals is None:
        raise InputError(
            f"{source}: the line numbers have more than {MAX_DECIMALS} decimals. Check that "
            "data.columns.line names the right column."
        )
    if decimals:
        logger.warning(
            "%s has line numbers with decimals, so all are multiplied by %d.", source, 10**decimals
        )
    return np.rint(line * 10**decimals).astype(np.int64)
