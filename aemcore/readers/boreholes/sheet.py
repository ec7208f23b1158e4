"""Reads LAS 1.2 and 2.0, .con logs and tables with a header row.

They all come down to a sheet: facts in a header, named columns, and rows of text.
"""

import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import lasio
import numpy as np
from lasio.exceptions import LASHeaderError

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.tables import Floats
from aemcore.readers.kinds import folded, look_up
from aemcore.readers.tables.columns import FOOT, LENGTHS
from aemcore.readers.text.decoding import (
    first_lines,
    read_start,
    read_text,
    to_grouped_number,
    to_number,
)
from aemcore.readers.text.table import (
    GROUPED,
    TEXT_DUMMIES,
    Header,
    find_headers,
    is_comment,
    number_marks,
    read_table,
)

# What a column or a fact is, by its name as `folded` gives it, without its unit
ROLES = {
    "name": "(bore(hole)?|(drill)?hole|well|bh|dh|site)(name|id|no|number)?|name|id",
    "easting": "east(ing)?|x(coord|well|loc)?|utm[ex]",
    "northing": "north(ing)?|y(coord|well|loc)?|utm[ny]",
    "longitude": "lon(g(itude)?)?",
    "latitude": "lat(i(tude)?)?",
    "elevation": "(ground|collar|surface)?(elev(ation)?|level|rl)|e?gl|z",
    "dip": "dip|incl(ination)?",
    "crs": "crs|epsg|hzcs",
    "top": "(depth)?(from|top)(depth)?",
    "bottom": "(depth)?(to|bottom|base)(depth)?",
    "lithology": "lith(o(logy)?)?(code)?|unit|rock(type)?|material|geology|formation",
    "depth": "dep(th?)?|md",
}
NULLS = (-999.25, -9999.25, -999.0, -9999.0, -99999.0, -999.99, 9999.0, 99999.0)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[_ ](m|ft|feet|ohm[_ .]?m|m?s[_/]m)", re.IGNORECASE)

YAML = "beside this `file` in the survey's YAML"
MAX_DEPTH = 15_000.0  # m: deeper than any hole

MAX_HEADER_LINES = 200
_SURVEY_COLUMN = re.compile(r"(line|fid|flight).*|.*\d\d\]?", re.IGNORECASE)
_TELLING = ({"name", "easting"}, {"name", "longitude"}, {"top", "bottom"}, {"depth"})

_LAS = re.compile(r"^[ \t]*~[VWC]", re.MULTILINE | re.IGNORECASE)
_DATA = re.compile(r"^[ \t]*~A.*\n?", re.MULTILINE | re.IGNORECASE)
_WELL = re.compile(r"^\s*WELL\s*\.\s+(\d[\d.,eE]*)\s*:", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    """The name of a column or a fact, and its unit if one is stated."""

    name: str
    unit: str = ""

    @classmethod
    def parse(cls, text: str) -> "Label":
        """From such as `Depth(m)` or `from_ft`."""
        parts = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
        return cls(parts[1], parts[2].strip()) if parts else cls(text)

    @property
    def role(self) -> str | None:
        key = folded(self.name)
        return next((role for role, names in ROLES.items() if re.fullmatch(names, key)), None)


@dataclass(frozen=True, kw_only=True)
class Sheet:
    path: Path
    facts: dict[Label, str]
    columns: list[Label]
    rows: dict[int, list[str]]  # by line number; one cell a column
    is_las: bool = False

    def column(self, role: str) -> int | None:
        found = [i for i, label in enumerate(self.columns) if label.role == role]
        # `id` is often a row's number, and `unit` or `formation` a coarser name beside the rock's.
        vague = ("id", "name", "unit", "formation", "z")
        found = [i for i in found if folded(self.columns[i].name) not in vague] or found
        found = [i for i in found if folded(self.columns[i].name) != "id"] or found
        if len(found) > 1:
            names = " and ".join(f"'{self.columns[i].name}'" for i in found[:2])
            raise InputError(f"{self.path}: both {names} could be the {role}. Rename one.")
        return found[0] if found else None

    def has(self, *roles: str) -> bool:
        return set(roles) <= {label.role for label in self.columns}

    def fact(self, *names: str) -> tuple[Label, str] | None:
        """The first in the header with one of these roles or names."""
        found = (
            (label, value)
            for name in names
            for label, value in self.facts.items()
            if name in (label.role, folded(label.name)) and value.lower() not in TEXT_DUMMIES
        )
        return next(found, None)

    def number(self, text: str, place: str) -> float:
        """NaN for a null. ``place`` says where in the file it is."""
        if text.lower() in TEXT_DUMMIES:
            return np.nan
        if (value := to_grouped_number(text)) is None:
            raise InputError(
                f"{self.path}, {place}: '{text[:40]}' is no number. Correct it, or leave it empty."
            )
        return np.nan if value in NULLS or abs(value) >= 1e30 else round(value, 30)

    def header_number(self, label: Label, text: str) -> float:
        """NaN for words such as `unknown`: a table of collars may well have the value."""
        try:
            return self.number(text, label.name)
        except InputError:
            said = f"{label.name} is '{text[:40]}', which is no plain number, so it is not used."
            notify(Concern.ASSUMED, said, place=self.path.name, gravity=Gravity.NOTE)
            return np.nan

    def numbers(self, column: int) -> Floats:
        cells = {line: row[column] for line, row in self.rows.items()}
        doubtful = [line for line, cell in cells.items() if "," in cell and GROUPED.fullmatch(cell)]
        if doubtful and (
            any(re.fullmatch(r"[^,]*\.\d*", cell) for cell in cells.values())
            or "," not in number_marks(cell for row in self.rows.values() for cell in row)[0]
        ):
            raise InputError(
                f"{self.path}, line {doubtful[0]}: the comma in '{cells[doubtful[0]]}' may mark "
                "decimals or thousands. Write decimals with a point, and thousands with no mark."
            )
        values = np.array([self.number(cell, f"line {line}") for line, cell in cells.items()])
        if null := self.fact("null"):
            values[values == to_number(null[1])] = np.nan
        return values


def stated_metres(unit: str) -> float | None:
    """The length of a unit; None if it is no known one."""
    return FOOT if folded(unit) == "f" else look_up(LENGTHS, folded(unit))


def metres_per_unit(sheet: Sheet, label: Label, given: BoreholeFile) -> float:
    """With no unit stated it is the metre, unless the file has other lengths in feet."""
    if given.length_unit:
        return FOOT if given.length_unit == "ft" else 1.0
    if scale := stated_metres(label.unit):
        return scale
    others = [o for o in (*sheet.columns, *sheet.facts) if stated_metres(o.unit) not in (None, 1)]
    if label.unit:
        fault = f"the unit '{label.unit[:40]}', which is no known length"
    elif others:
        fault = f"no unit, while '{others[0].name}' is in {others[0].unit}"
    else:
        return 1.0
    raise InputError(
        f"{sheet.path}: '{label.name}' has {fault}. State m or ft, or give `length_unit` {YAML}."
    )


def read_sheet(path: Path) -> Sheet:
    if read_start(path, 4) == b"LASF":
        raise InputError(f"{path}: is a LiDAR point cloud. Give a borehole log in LAS 2.0.")
    # One spelling for each letter, so that names match from file to file
    text = unicodedata.normalize("NFKC", read_text(path))
    text = re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", " ", text)
    return _read_las(path, text) if _LAS.search(text) else _read_text_table(path, text)


def _read_text_table(path: Path, text: str) -> Sheet:
    table = read_table(path, _heads_boreholes, text)
    if table is None:
        raise InputError(
            f"{path}: is no LAS log, and has no header row of a borehole table. Name the columns "
            "`name, easting, northing, elevation` for collars, `name, from, to, lithology` for "
            "intervals, or `Depth(m) Conductivity(mS/m)` for a log."
        )
    stated = (re.split("[:=]", line[:500], maxsplit=1) for line in table.above)
    pairs = ([part.strip(' \t"#/,;|') for part in pair] for pair in stated if len(pair) == 2)
    facts = {Label.parse(key): value for key, value in pairs}
    columns = [Label.parse(name) for name in table.header.names]
    width, has_blanks = len(columns), table.header.separator is None
    rows: dict[int, list[str]] = {}
    for number, cells in table.rows.items():
        # A borehole may be called #3.
        is_row = len(cells) >= width and _has_number(cells)
        if is_comment((table.header.separator or " ").join(cells)) and not is_row:
            continue
        if has_blanks and columns[-1].role == "lithology":  # its words need no quotes
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        if any(cells[width:]) or (has_blanks and len(cells) < width):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cells, but the header names "
                f"{width}. Give one for each column, in quotes if it holds the separator."
            )
        cells = (cells + [""] * width)[:width]
        if not rows and _are_units(cells):
            units = (cell.strip("()[]") for cell in cells)
            columns = [Label(c.name, c.unit or u) for c, u in zip(columns, units, strict=True)]
        else:
            rows[number] = cells
    return Sheet(path=path, facts=facts, columns=columns, rows=rows)


def is_borehole_table(path: Path) -> bool:
    """Whether a file has the header of one, and not the line numbers or gates of a survey."""
    try:
        header = next(find_headers(first_lines(path), _heads_boreholes), None)
    except InputError:
        return False
    if header is None or any(map(_SURVEY_COLUMN.fullmatch, header.names)):
        return False
    roles = {Label.parse(name).role for name in header.names}
    return "top" not in roles or "lithology" in roles  # else a model's layers, as for Leapfrog


def _heads_boreholes(header: Header) -> bool:
    is_prose = header.separator is None and re.search("[:=]", header.text)
    if header.index >= MAX_HEADER_LINES or is_prose or _has_number(header.names):
        return False
    roles = {Label.parse(name).role for name in header.names if len(name) < 100}
    return len(header.names) > 1 and any(map(roles.issuperset, _TELLING))


def _has_number(cells: list[str]) -> bool:
    return any(to_number(cell) is not None for cell in cells)


def _are_units(cells: list[str]) -> bool:
    lengths = ("m", "ft", "feet", "metres", "meters")
    return not _has_number(cells) and any(cell.strip("()[]").lower() in lengths for cell in cells)


def _read_las(path: Path, text: str) -> Sheet:
    """lasio reads the header only: it would shift the values after a short row to other curves."""
    data = _DATA.search(text)
    if data is None:
        raise InputError(f"{path}: has no ~A section, with the values. Export it as LAS 2.0.")
    header = re.sub(r"(?m)^[ \t]*~\w", lambda mark: mark[0].strip().upper(), text[: data.start()])
    try:
        las = lasio.read(io.StringIO(header), ignore_data=True)
    except (LASHeaderError, KeyError, IndexError, ValueError, AttributeError, OSError) as error:
        raise InputError(
            f"{path}: the LAS header cannot be read ({str(error)[:120]}). Write each of its lines "
            "as `NAME.UNIT value : description`."
        ) from None
    items = (*las.params, *(las.well if "~W" in header else ()))
    facts = {Label(item.original_mnemonic, item.unit): str(item.value).strip() for item in items}
    if digits := _WELL.search(header):  # lasio makes 7 of the name 007
        facts[Label("WELL")] = digits[1]
    columns = [Label(curve.mnemonic, curve.unit) for curve in las.curves]
    is_wrapped = "WRAP" in las.version and str(las.version["WRAP"].value).upper() == "YES"
    is_listed = "DLM" in las.version and str(las.version["DLM"].value).upper() == "COMMA"
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    first = text.count("\n", 0, data.end()) + 1
    for number, line in enumerate(text[data.end() :].split("\n"), first):
        if line.lstrip().startswith("~"):
            break
        if line.strip() and not line.lstrip().startswith("#"):
            if not (is_wrapped and 0 < len(row) < len(columns)):
                row = rows[number] = []
            row += [cell.strip() for cell in line.split("," if is_listed else None)]
    for number, row in rows.items():
        if len(row) != len(columns):
            raise InputError(
                f"{path}, line {number}: has {len(row)} values, but the ~Curve section names "
                f"{len(columns)}. Give every curve a value, or the NULL."
            )
    return Sheet(path=path, facts=facts, columns=columns, rows=rows, is_las=True)
