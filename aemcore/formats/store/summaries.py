"""Small tables as CSV."""

import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])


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
