"""Reads stored records without their voltages, which are most of their size."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.formats.store.parquet import line_numbers, read_table
from aemcore.tables import Records

LINES_AT_ONCE = 20


def read_navigation(path: Path, wanted: Callable[[int], bool] = lambda _: True) -> Records:
    """The records of the ``wanted`` lines, with no gates."""
    lines, parts = [line for line in line_numbers(path) if wanted(line)], []
    for start in range(0, max(len(lines), 1), LINES_AT_ONCE):
        part = read_table(Records, path, lines[start : start + LINES_AT_ONCE].__contains__)
        parts.append(replace(part, data=np.empty((len(part), 0)), std=None, x_data=None))
    return Records.concatenate(parts)
