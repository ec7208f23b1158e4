"""Writes a delivered table as CSV."""

import csv
import re
from collections.abc import Iterable, Sequence
from math import isfinite

from aemcore.core.products import ProductFile

FORMULA = re.compile(r"[=@]|[+-](?![\d.,]*(e[+-]\d+)?$)")


def write_csv(
    file: ProductFile,
    rows: Iterable[Iterable[object]],
    number_format: str = "",
    header: Sequence[str] = (),
) -> None:
    """Without a ``header`` it has all the columns that are declared, in that order.

    ``number_format``, such as ".5g", is for the floats. None and NaN leave their cells empty.
    """

    def cell(value: object) -> object:
        if isinstance(value, str) and FORMULA.match(value):
            return f"'{value}"  # or a spreadsheet would compute it
        if not isinstance(value, float):
            return value
        if not isfinite(value):
            return None
        return format(value, number_format) if number_format else value

    header = header or [name for names in file.declared for name in names.split()]
    file.holds(header)
    with file.path.open("w", encoding="utf-8", newline="") as text:
        csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in (header, *rows))
