"""Small tables as CSV."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

FORMULA = re.compile(r"[=@]|[+-](?![\d.,]*(e[+-]\d+)?$)")


def as_text(cell: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            map(as_text, row) for row in (columns, *rows)
        )


def write_summary(
    folder: Path,
    result: Callable[[str], Path],
    name: str,
    columns: Sequence[str],
    rows: Sequence[Sequence[object]],
) -> None:
    """Write a table of processing into ``folder``, for later stages, and among the results."""
    for path in (folder / name, result(f"processing/{name}")):
        write_rows(path, columns, rows)
