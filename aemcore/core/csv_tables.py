"""Writes a delivered table as CSV."""

from collections.abc import Iterable, Sequence
from math import isfinite

from aemcore.core.parquet import write_rows
from aemcore.core.products import ProductFile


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
        if not isinstance(value, float):
            return value
        if not isfinite(value):
            return None
        return format(value, number_format) if number_format else value

    header = header or [name for names in file.declared for name in names.split()]
    file.holds(header)
    write_rows(file.path, header, ([*map(cell, row)] for row in rows))
