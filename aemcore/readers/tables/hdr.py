"""Reads an .hdr, which names the columns of a table that has no header row."""

import re
from dataclasses import replace
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.text.decoding import read_text
from aemcore.readers.text.table import Layout

_ENTRY = re.compile(r"\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?[\s,;:]+([^\W\d][^\s,;]*)(.*)")


def with_names(layout: Layout, path: Path) -> Layout:
    """From rows such as `9 height` and `26-42 LM_Z`, which must name each column once."""
    columns: list[tuple[int, str, str]] = []
    for entry in filter(None, map(_ENTRY.match, read_text(path).split("\n"))):
        numbers = range(int(entry[1]), int(entry[2] or entry[1]) + 1)
        for index, number in enumerate(numbers if len(columns) <= layout.width else ()):
            columns.append((number, f"{entry[3]}[{index}]" if entry[2] else entry[3], entry[4]))
    columns.sort()
    if [column[0] for column in columns] != list(range(1, layout.width + 1)):
        raise InputError(
            f"{path}: does not name each of the table's {layout.width} columns once. Give it a row "
            "such as '9 height' or '26-42 LM_Z' for each, or remove data.header."
        )
    _, names, remarks = zip(*columns, strict=True)
    return replace(layout, names=names, remarks=dict(enumerate(remarks)), unmatched_names=0)
