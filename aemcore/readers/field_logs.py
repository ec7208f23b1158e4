"""Reads what the crew kept: a ground magnetometer's log, and their notes on each flight."""

from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats
from aemcore.readers.tables.clock import DAY, NEAR_MIDNIGHT, TIME_ROLES, UNIX_SECONDS, read_time
from aemcore.readers.tables.columns import is_usual_name, list_columns, usual_columns
from aemcore.readers.tables.table_file import TableFile
from aemcore.readers.text.decoding import to_grouped_number
from aemcore.readers.text.table import (
    Header,
    find_log_layout,
    read_table,
)

EARTHS_FIELD = (20_000.0, 70_000.0)  # nT, anywhere at the surface
LOG_ROLES = (*TIME_ROLES, "magnetic")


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
        place = f"{path.name}, line {content.lines[back[0] + 1]}"
        cure = "Check that the date moves on at midnight."
        notify(Concern.PRODUCTS, "the time goes back by a day.", cure, place=place)
    usable = is_dated & (field > EARTHS_FIELD[0]) & (field < EARTHS_FIELD[1])
    if not usable.any():
        raise InputError(
            f"{path}: no value in {table.label(roles['magnetic'][0])} lies between "
            f"{EARTHS_FIELD[0]:,.0f} and {EARTHS_FIELD[1]:,.0f}. Give the field in nT."
        )
    return time[usable], field[usable]


def open_base_station(path: Path) -> TableFile:
    layout = find_log_layout(path, _likeness_to_log)
    if layout is None:
        raise InputError(
            f"{path}: has no time. Put a row of names such as 'Date,Time,Mag' above the readings."
        )
    return TableFile(path, layout)


def _likeness_to_log(header: Header) -> int:
    """Titles, comments and units may speak of time too, but name fewer of a log's columns."""
    if "time" not in header.text.casefold():
        return 0
    return 1 + sum(any(is_usual_name(name, role) for name in header.names) for role in LOG_ROLES)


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
    table = read_table(path, _names_the_flight)
    if table is None:
        raise InputError(
            f"{path}: needs a column called Flight. Put a row such as 'Flight,Wind,Description' "
            "above the notes."
        )
    names = [" ".join(name.split()) for name in table.header.names]
    key = next((name for name in names if is_usual_name(name, "flight")), None)
    if key is None or len({*names} - {""}) < len(names):
        line = table.header.index + 1
        raise InputError(f"{path}, line {line}: give each column a name of its own.")
    flights, notes = [], []
    for number, cells in table.rows.items():
        note = {name: " ".join(cell.split()) for name, cell in zip(names, cells, strict=False)}
        flights.append(to_grouped_number(note.pop(key, "")))
        notes.append(note)
        if any(cells[len(names) :]) or flights[-1] is None:
            raise InputError(
                f"{path}, line {number}: needs a flight's number, and at most {len(names)} cells. "
                "Put quotation marks round text that holds the separator."
            )
    found = pd.DataFrame(notes, flights, [name for name in names if name != key]).fillna("")
    return found.groupby(level=0).agg(lambda cells: " / ".join(filter(None, cells)))


def _names_the_flight(header: Header) -> bool:
    """Blanks separate no columns of free text, so `Flight notes` is a title."""
    names = header.names if header.separator else [header.text]
    return any(is_usual_name(name, "flight") for name in names)
