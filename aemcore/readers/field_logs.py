"""Reads what the crew kept: a ground magnetometer's log, and their notes on each flight."""

import csv
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.core.errors import InputError
from aemcore.core.tables import Floats
from aemcore.readers.tables.clock import DAY, NEAR_MIDNIGHT, TIME_ROLES, UNIX_SECONDS, read_time
from aemcore.readers.tables.column_names import is_usual_name, list_columns, usual_columns
from aemcore.readers.tables.table_file import TableFile
from aemcore.readers.text.decoding import read_blocks, read_text, require_file
from aemcore.readers.text.layout import SAMPLE_ROWS, Layout, header_cells, split_cells

logger = logging.getLogger(__name__)

EARTHS_FIELD = (20_000.0, 70_000.0)  # nT, anywhere at the surface
SEPARATORS = ";\t,"  # else blanks
MOST_HEADERS = 50  # candidates that are compared
_ROLES = (*TIME_ROLES, "magnetic")
# A row starts with a number or a date, and has another number in a later cell.
_READING = re.compile(r'[\s"]*([a-z]{3,9}\.? )?\d[^\s,;]*[\s,;].*\d', re.IGNORECASE)


def read_base_station(path: Path, column: str | None, order: str | None) -> tuple[Floats, Floats]:
    """Seconds since 1970 UTC, and the field in nT. ``order`` is that of the dates, as "dmy"."""
    table = open_base_station(path)
    roles = base_station_roles(table, column)
    texts = {role: roles[role][0] for role in TIME_ROLES if role in roles}
    content = table.read({"magnetic": roles["magnetic"]}, texts)
    field = content.numbers["magnetic"][:, 0]
    time = read_time(table, content, np.zeros(len(field)), order)
    is_dated = time > UNIX_SECONDS[0]
    if not is_dated.any():
        raise InputError(f"{path}: no row has a date and a time. Add a Date column, in UTC.")
    if len(back := np.flatnonzero(np.abs(np.diff(time) + DAY) < NEAR_MIDNIGHT)):
        logger.warning(
            "%s, line %d: the time goes back by a day. Check that the date moves on at midnight.",
            *(path.name, content.lines[back[0] + 1]),
        )
    usable = is_dated & (field > EARTHS_FIELD[0]) & (field < EARTHS_FIELD[1])
    if not usable.any():
        raise InputError(
            f"{path}: no value in {table.label(roles['magnetic'][0])} lies between "
            f"{EARTHS_FIELD[0]:,.0f} and {EARTHS_FIELD[1]:,.0f}. Give the field in nT."
        )
    return time[usable], field[usable]


def open_base_station(path: Path) -> TableFile:
    """``open_table`` knows rows by their many numbers, and a log's rows may have only one."""
    require_file(path)
    lines = next(read_blocks(path), b"").decode(errors="ignore").split("\n")
    headers = [index for index, line in enumerate(lines) if "time" in line.casefold()]
    layouts = [layout for index in headers[:MOST_HEADERS] if (layout := _below(lines, index))]
    if not layouts:
        raise InputError(
            f"{path}: has no time. Put a row of names such as 'Date,Time,Mag' above the readings."
        )

    def likeness(layout: Layout) -> tuple[int, bool]:
        """Titles, comments and units may speak of time too."""
        fits = len(split_cells(lines[layout.first_row - 1], layout.separator)) == layout.width
        roles = sum(any(is_usual_name(name, role) for name in layout.names) for role in _ROLES)
        return roles + fits, fits

    return TableFile(path, max(layouts, key=likeness))


def _below(lines: list[str], header: int) -> Layout | None:
    """The layout if that line is the header; None if no reading follows it."""
    first = next((i for i in range(header + 1, len(lines)) if _READING.match(lines[i])), None)
    if first is None:
        return None
    separator = next((mark for mark in SEPARATORS if mark in lines[header]), None)
    names = header_cells(lines[header].rstrip(" |"), separator)  # IAGA-2002 ends it with a bar
    has_comma = separator != "," and any("," in row for row in lines[first : first + SAMPLE_ROWS])
    return Layout(
        width=len(names),
        names=tuple(names),
        separator=separator,
        decimal="," if has_comma else ".",
        first_row=first + 1,
    )


def base_station_roles(table: TableFile, column: str | None) -> dict[str, list[int]]:
    named = [c for c, name in enumerate(table.names) if name.casefold() == str(column).casefold()]
    roles = usual_columns(table, {role: [] for role in ("line", "easting", "northing", "altitude")})
    if column is not None:
        roles["magnetic"] = named[:1]
    if not roles.get("magnetic"):
        raise InputError(
            f"{table.path}: has no column '{column or 'Mag'}'. Name that of the field in the "
            f"`column` of its entry in contractor.magnetics.base_stations. {list_columns(table)}"
        )
    if not roles.keys() & {"timestamp", "time"}:
        raise InputError(
            f"{table.path}: has no time. Call its columns Date and Time, or DateTime. "
            f"{list_columns(table)}"
        )
    return roles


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
