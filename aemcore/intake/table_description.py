"""Describes a table: its layout, the roles that are recognised and the range of every column."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.kinds import Kind
from aemcore.formats.navigation.base_station import open_base_station
from aemcore.formats.systems.other_systems import hinted_system, system_of_table, unsupported
from aemcore.formats.tables.alc import read_alc
from aemcore.formats.tables.clock import TIME_ROLES
from aemcore.formats.tables.column_names import arrays, is_usual_name, usual_columns, usual_gates
from aemcore.formats.tables.table_file import ABSENT, TableFile, open_table
from aemcore.formats.text import cells
from aemcore.formats.text.decoding import read_blocks, sidecar, to_number
from aemcore.tables import Floats

FEWEST_COLUMNS = 12  # of a table with positions and gates
MOST_TITLES = 2  # lines above a table that are no comments
_LOG_ROLES = (*TIME_ROLES, "magnetic")
_SEPARATORS = {None: "blanks", "\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
_CHANNELS = {"LM": 1, "HM": 2}  # as SkyTEM numbers them; only a .gex can tell otherwise


@dataclass
class _Tally:
    numbers: int = 0
    words: int = 0
    low: float = np.inf
    high: float = -np.inf

    def add(self, values: Floats, words: int) -> None:
        known = values[np.isfinite(values)]
        self.numbers, self.words = self.numbers + len(known), self.words + words
        self.low, self.high = known.min(initial=self.low), known.max(initial=self.high)

    def __str__(self) -> str:
        span = [f"{self.numbers} numbers from {self.low:.10g} to {self.high:.10g}"]
        words = [f"{self.words} cells of text"]
        return ", ".join(span * bool(self.numbers) + words * bool(self.words)) or "empty"


def describe_table(path: Path) -> dict[str, Any]:
    table = open_any_table(path)
    layout, groups = table.layout, column_groups(table)
    roles = recognised_roles(table)
    other = None if table.kind is Kind.INV else system_of_table(layout)
    if not (other or table.is_parquet or table.kind.is_export or roles.keys() & _CHANNELS):
        other = hinted_system(table.path)
    records, tallies = _tally(table, groups)
    is_delimited = not table.is_parquet and not layout.field_widths
    container = "Parquet" if table.is_parquet else "ASEG-GDF2"
    return {
        "format": table.kind.value if is_delimited else container,
        **({"unsupported": f"It {unsupported(other)}"} if other else {}),
        "records": records,
        "column_count": layout.width,
        "separator": _SEPARATORS[layout.separator] if is_delimited else None,
        "decimal_mark": layout.decimal if is_delimited else None,
        "line_markers": layout.has_markers,
        "header": layout.notes,
        "roles": roles,
        "units": {
            name: layout.units[columns[0]]
            for name, columns in groups.items()
            if layout.units.get(columns[0])
        },
        "columns": {name: str(tally) for name, tally in tallies.items()},
    }


def open_any_table(path: Path) -> TableFile:
    """A base station's log may have too few numbers in a row to count as a table."""
    try:
        table = open_table(path)
        if _is_other_format(table):
            raise InputError(
                f"{path}: holds some rows of numbers, but it is no survey table, nor in any other "
                "format that aemcore knows. If it is a table, keep one row of column names above "
                "the data, and start all other lines with /."
            )
        return table
    except InputError as error:
        try:
            log = open_base_station(path)
        except InputError:
            raise error from None
        known = sum(is_usual_name(name, role) for name in log.names for role in _LOG_ROLES)
        if known < (1 if log.layout.width <= len(_LOG_ROLES) else 2):  # any text may say "time"
            raise
        return log


def _is_other_format(table: TableFile) -> bool:
    """Logs, grids and other programs' files have rows of numbers too, under text of their own."""
    layout, roles = table.layout, recognised_roles(table)
    is_survey = roles.keys() & {"easting", "longitude", *_CHANNELS}
    if table.is_parquet or layout.field_widths or is_survey:
        return False
    if re.match(rb"\s*[<{~]", next(read_blocks(table.path), b"")):
        return True
    if "magnetic" in roles or layout.has_markers:
        return False
    if layout.width < FEWEST_COLUMNS:
        return layout.preamble > (MOST_TITLES if roles else 0)
    return layout.preamble > MOST_TITLES and not table.names


def column_span(table: TableFile, columns: list[int]) -> str:
    first, last = table.label(columns[0]), table.label(columns[-1])
    return first if len(columns) == 1 else f"{first} to {last} ({len(columns)} columns)"


def column_groups(table: TableFile) -> dict[str, list[int]]:
    """All columns, an array's together, under their number in the file and their name."""
    by_first = {min(columns): columns for columns in arrays(table).values() if len(columns) > 2}
    grouped = {column for columns in by_first.values() for column in columns}
    by_first |= {column: [column] for column in range(table.layout.width) if column not in grouped}
    return {
        f"{first + 1} {column_span(table, columns) if table.names else ''}".strip(): columns
        for first, columns in sorted(by_first.items())
    }


def _tally(table: TableFile, groups: dict[str, list[int]]) -> tuple[int, dict[str, _Tally]]:
    layout, records = table.layout, 0
    tallies = {name: _Tally() for name in groups}
    dummy = to_number(layout.notes.get("DUMMY", ""))
    usual = cells.NEGATIVE_DUMMIES + cells.POSITIVE_DUMMIES
    for found, lines in table.batches(set(range(layout.width)), set()):
        records += len(lines)
        for name, columns in groups.items():
            for column in columns:
                values, is_text = cells.as_numbers(found[column], layout.decimal)
                declared = [v for v in (dummy, layout.nulls.get(column)) if v is not None]
                cells.blank_dummies(values, usual, declared)
                tallies[name].add(values, int(is_text.sum()))
    return records, tallies


def recognised_roles(table: TableFile) -> dict[str, str]:
    roles, notes = recognised_columns(table)
    return {role: column_span(table, found) for role, found in roles.items()} | notes


def recognised_columns(table: TableFile) -> tuple[dict[str, list[int]], dict[str, str]]:
    """What is recognised with no config and no .gex, and a note on what is unclear."""
    alc_path = sidecar(table.path, ".alc") if table.kind is Kind.TABLE else None
    roles: dict[str, list[int]] = {}
    if alc_path:
        alc = read_alc(alc_path)
        roles = alc.roles | {name: alc.gates.get(n, []) for name, n in _CHANNELS.items()}
        roles |= {f"{name}_std": alc.stds.get(n, []) for name, n in _CHANNELS.items()}
        roles |= {f"{name}_in_use": alc.flags.get(n, []) for name, n in _CHANNELS.items()}
    notes = {}
    try:
        roles |= usual_columns(table, roles)
        for name, channel in _CHANNELS.items():
            for role in (name, f"{name}_std", f"{name}_in_use", f"{name}_X"):
                roles[role] = roles.get(role) or usual_gates(table, role, channel)
    except InputError as error:
        notes["unclear"] = str(error).removeprefix(f"{table.path}: ")
    width = table.layout.width
    present = {role: [c for c in found if ABSENT < c < width] for role, found in roles.items()}
    return {role: found for role, found in present.items() if found}, notes
