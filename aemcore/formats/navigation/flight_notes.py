"""Reads the crew's notes on each flight: a CSV with a column `Flight`, and any others."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.errors import InputError
from aemcore.formats.tables.column_names import is_usual_name
from aemcore.formats.text.decoding import read_text


def read_flight_notes(path: Path) -> pd.DataFrame:
    """Text by flight number. Several rows on one flight are joined."""
    lines = read_text(path).lstrip().splitlines(keepends=True) or [""]
    reader = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), strict=True)
    try:
        rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Check its quotation marks."
        ) from None
    (_, header), *rows = rows
    key = next((name for name in header if is_usual_name(name, "flight")), None)
    if key is None or len({*header} - {""}) < len(header):
        raise InputError(
            f"{path}, line 1: needs a column called Flight, and a name of its own for each column. "
            "Start it with a row such as 'Flight,Wind,Description'."
        )
    flights, notes = [], []
    for number, cells in (row for row in rows if any(row[1])):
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
