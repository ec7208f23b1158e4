"""Reads the crew's notes on each flight: a CSV with a column `Flight`, and any others."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.errors import InputError
from aemcore.formats.tables.column_names import is_usual_name
from aemcore.formats.text.decoding import read_text


def read_flight_notes(path: Path) -> pd.DataFrame:
    """Text by flight number. Several rows on one flight are joined."""
    (first, header), *rows = _rows(path)
    key = next((name for name in header if is_usual_name(name, "flight")), None)
    if key is None or len({*header} - {""}) < len(header):
        raise InputError(f"{path}, line {first}: give each column a name of its own.")
    flights, notes = [], []
    for number, cells in rows:
        note = dict(zip(header, cells, strict=False))
        flight = pd.to_numeric(note.pop(key, "").replace(",", "."), errors="coerce")
        if len(cells) > len(header) or not np.isfinite(flight):
            raise InputError(
                f"{path}, line {number}: needs a flight's number, and at most {len(header)} cells. "
                "Put quotation marks round text that holds the separator."
            )
        flights.append(float(flight))
        notes.append(note)
    table = pd.DataFrame(notes, flights, [name for name in header if name != key]).fillna("")
    return table.groupby(level=0).agg(lambda cells: " / ".join(filter(None, cells)))


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Line numbers and cells from the row of names on, without empty rows and empty last cells."""
    lines = read_text(path).splitlines(keepends=True)
    start = next((index for index, line in enumerate(lines) if _names_the_flight(line)), None)
    if start is None:
        raise InputError(
            f"{path}: needs a column called Flight. Put a row such as 'Flight,Wind,Description' "
            "above the notes."
        )
    separator, rows = max(",;\t", key=lines[start].count), []
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [" ".join(cell.split()) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            rows.append((start + reader.line_num, cells))
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start + reader.line_num}: {error}. Check its quotation marks."
        ) from None
    return [row for row in rows if row[1]]


def _names_the_flight(line: str) -> bool:
    return any(is_usual_name(cell.strip(' "\n'), "flight") for cell in re.split("[,;\t]", line))
