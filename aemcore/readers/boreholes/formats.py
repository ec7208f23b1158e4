"""Opens LAS 1.2 and 2.0, .con logs, text tables with a header row and Excel workbooks."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import lasio
from lasio.exceptions import LASHeaderError
from python_calamine import CalamineError, CalamineWorkbook

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.errors import InputError, refusing, suggest
from aemcore.core.wording import listed
from aemcore.readers.boreholes.labels import CURVE_UNITS, DATUM, Label, length_of, plain
from aemcore.readers.boreholes.sheet import YAML, Sheet, UnusableError
from aemcore.readers.kinds import look_up
from aemcore.readers.text.decoding import (
    first_lines,
    read_start,
    read_text,
    to_number,
)
from aemcore.readers.text.table import Header, TextTable, find_headers, is_comment, read_table

MAX_HEADER_LINES = 200
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SURVEY_COLUMN = re.compile(r"(line|fid|flight).*|.*\d\d\]?", re.IGNORECASE)
_TELLING = [{"name", "easting"}, {"name", "longitude"}, {"top", "bottom"}, {"depth"}]
_TELLING += [{"top", "lithology"}, {"bottom", "lithology"}]

_LAS = re.compile(r"^[ \t]*~[VWC]", re.MULTILINE | re.IGNORECASE)
_DATA = re.compile(r"^[ \t]*~A.*\n?", re.MULTILINE | re.IGNORECASE)
_WELL = re.compile(r"^\s*WELL\s*\.\s+(\d[\d.,eE]*)\s*:", re.MULTILINE | re.IGNORECASE)
_POSITIONS = ("easting", "northing", "longitude", "latitude")
_DEGREES = re.compile(r"((dec(imal)?)?deg(rees?)?|dd|dms|°)?[nsew]?")
_SPACED_ANGLE = re.compile(r"[NSEW-]? ?\d{1,3}\S? \d[\d.,\s\W]*[NSEW]?")  # 34 1 24.95 S
_LENGTH = r"(?P<it>feet|ft|met(?:er|re)s|m|cm|centimet(?:er|re)s)\b"
# What a title may state, by the name of the header line that would say the same
_IN_TITLES = {
    "Depth unit": rf"\b(depths?|intervals?)\b((?!elev|coord)[^;.])*?\b{_LENGTH}",
    "Elevation unit": rf"\b(elevations?|heights?)\b((?!depth|coord)[^;.])*?\b{_LENGTH}",
    "Unit": rf"^((?!elev|coord|depth|interval|height).)*(\bin |\(){_LENGTH}",
    "CRS": r"(?P<it>EPSG[: ]*\d{4,5})",
    "Datum": rf"\b(?P<it>{DATUM})\b",
    "Zone": r"\b(zone|utm|mga) (?P<it>\d\d?[A-Z]?)\b",
}


def read_sheets(given: BoreholeFile) -> list[Sheet]:
    """One for a text file, and one for each worksheet that has a table of boreholes."""
    path, is_workbook = given.file, _is_workbook(given.file)
    if not is_workbook and read_start(path, 4) == b"LASF":
        raise InputError(f"{path}: is a LiDAR point cloud. Give a borehole log in LAS 2.0.")
    texts = dict(_worksheets(path)) if is_workbook else {path.name: read_text(path)}
    texts = {source: _tidy(text) for source, text in texts.items()}
    if not is_workbook and _LAS.search(texts[path.name]):
        return [_with_roles(_read_las(given, texts[path.name]), given, None)]
    # A table that is nearly understood is opened too, so that it can be told what it lacks.
    for suits in (partial(_has_named, given), _heads_boreholes, _has_any_role, _has_names):
        tables = {source: read_table(path, suits, text) for source, text in texts.items()}
        if any(tables.values()):
            others = [source for source, table in tables.items() if not table]
            notes = [
                line for source in others for line in texts[source].split("\n")[:MAX_HEADER_LINES]
            ]
            sheets = [
                _sheet_of(given, source, table, notes) for source, table in tables.items() if table
            ]
            if others:
                said = f"No table of boreholes was found in {listed(others, 5)}."
                sheets[0].remarks[said] = "If there is one, list the file again with `columns`."
            return sheets
    raise InputError(
        f"{path}: is no LAS log, and has no header row of a borehole table. Name the columns "
        "`name, easting, northing, elevation` for collars, `name, from, to, lithology` for "
        "intervals, or `Depth(m) Conductivity(mS/m)` for a log."
    )


def is_borehole_table(path: Path) -> bool:
    """Whether a file has the header of one, and not the line numbers or gates of a survey."""
    try:
        is_workbook = _is_workbook(path)
        texts = (text.split("\n") for _, text in _worksheets(path))
        headers = (
            find_headers(t, _heads_boreholes)
            for t in (texts if is_workbook else [first_lines(path)])
        )
        header = next((found for each in headers for found in each), None)
    except InputError:
        return False
    if header is None or any(map(_SURVEY_COLUMN.fullmatch, header.names)):
        return False
    roles = _roles(header)
    return "top" not in roles or "lithology" in roles  # else a model's layers, as for Leapfrog


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS and path.is_file()


def _tidy(text: str) -> str:
    """One spelling for each letter, so that names match from file to file."""
    blanks = r"[\0-\x08\x0b-\x1f\x7f-\xa0\u2000-\u200a\u202f]"
    return re.sub(blanks, " ", unicodedata.normalize("NFC", text))


def _worksheets(path: Path) -> Iterator[tuple[str, str]]:
    """Each that is not empty, as text with a line for each of its rows."""

    def written(cell: object) -> str:
        return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())

    problem = f"{path}: cannot be read as a workbook"
    with refusing(problem, "Save it as .xlsx or CSV, with no password.", CalamineError):
        book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        for name in book.sheet_names:
            text, rows = io.StringIO(), book.get_sheet_by_name(name).to_python(False)
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                map(written, r) for r in rows
            )
            if text.getvalue().strip():
                yield f"{path.name} [{name}]", text.getvalue()


def _roles(header: Header) -> set[str | None]:
    return {Label.parse(name).role for name in header.names if len(name) < 100}


def _has_names(header: Header) -> bool:
    is_row = header.index < MAX_HEADER_LINES and header.separator is not None
    return is_row and sum(map(bool, header.names)) > 2 and not _has_number(header.names)


def _has_any_role(header: Header) -> bool:
    return _has_names(header) and any(_roles(header))


def _has_named(given: BoreholeFile, header: Header) -> bool:
    named = {name.casefold() for name in given.columns.named.values()}
    return bool(named) and named <= {name.casefold() for name in header.names}


def _heads_boreholes(header: Header) -> bool:
    is_prose = header.separator is None and re.search("[:=]", header.text)
    if header.index >= MAX_HEADER_LINES or is_prose or _has_number(header.names):
        return False
    # Cut at blanks, a title such as `Depth in feet` would pass for a log's header.
    names = [Label.parse(name) for name in header.names]
    is_title = header.separator is None and not any(each.unit for each in names)
    is_title &= sum(bool(each.role) for each in names) < len(names) / 2
    return (
        sum(map(bool, header.names)) > 1
        and not is_title
        and any(map(_roles(header).issuperset, _TELLING))
    )


def _has_number(cells: list[str]) -> bool:
    return any(to_number(cell) is not None for cell in cells)


def _sheet_of(given: BoreholeFile, source: str, table: TextTable, notes: list[str]) -> Sheet:
    """``notes`` are the lines of a workbook's other sheets, which count as its title does."""
    facts, titles = {}, []
    footers = {n: " ".join(cells) for n, cells in table.rows.items() if _is_note(cells)}
    for line in (*table.above, *footers.values(), *notes):
        line = " ".join(re.sub(r'["\t;|]|,(?!\d)', " ", line[:500]).strip(" #/").split())
        key, *value = (part.strip() for part in re.split("[:=]", line, maxsplit=1))
        if (
            value
            and len(key.split()) <= 3
            and not re.search(r"(?i)epsg$|^(note|comment|remark|title)", key)
        ):
            facts[Label.parse(key)] = value[0]
        elif line:
            titles.append(line)
    sheet = Sheet(given=given, source=source, facts=facts, columns=[], rows={})
    sheet = _with_titles(replace(sheet, columns=[*map(Label.parse, table.header.names)]), titles)
    sheet = _with_roles(sheet, given, table.header.names)
    columns, width, has_blanks = sheet.columns, len(sheet.columns), table.header.separator is None
    for number, cells in table.rows.items():
        if number in footers:
            continue
        # A borehole may be called #3.
        is_row = len(cells) >= width and _has_number(cells)
        if is_comment((table.header.separator or " ").join(cells)) and not is_row:
            continue
        if has_blanks and columns[-1].role == "lithology":  # its words need no quotes
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        if any(cells[width:]) or (has_blanks and len(cells) < width):
            reason = f"the row has {len(cells)} cells, but the header names {width}."
            cure = "Give one for each column, in quotes if it holds the separator."
            sheet.faults[number] = sheet.fault(reason, cure, number)
        cells = (cells + [""] * width)[:width]
        units = [cell.strip("()[]") for cell in cells]
        if (
            sheet.rows
            or _has_number(cells)
            or not any(length_of(u) or look_up(CURVE_UNITS, plain(u)) for u in units)
        ):
            sheet.rows[number] = cells
        else:
            columns[:] = (replace(c, unit=c.unit or u) for c, u in zip(columns, units, strict=True))
    return sheet


def _is_note(cells: list[str]) -> bool:
    """A sentence amid or under the rows."""
    filled = [cell for cell in cells if cell]
    is_row = _has_number(cells) or any(map(_SPACED_ANGLE.fullmatch, cells))
    return not is_row and len(" ".join(filled).split()) > max(3, 2 * len(filled))


def _with_titles(sheet: Sheet, titles: list[str]) -> Sheet:
    """What a title states becomes a fact, and the rest of it stays a title."""
    facts, left = dict(sheet.facts), []
    for label in (each for each in (*sheet.columns, *sheet.facts) if each.role in _POSITIONS):
        words = f"{label.unit} {label.about}".replace("_", " ")
        stated = {key: re.search(_IN_TITLES[key], words, re.I) for key in ("CRS", "Datum", "Zone")}
        facts |= {Label(k): m["it"] for k, m in stated.items() if m and not sheet.fact(k.lower())}
        if not (
            any(stated.values()) or length_of(label.unit) or _DEGREES.fullmatch(plain(label.unit))
        ):
            left.append(f"{label.name} has the unit {label.unit}")
    for title in titles:
        found = {key: m for key, how in _IN_TITLES.items() if (m := re.search(how, title, re.I))}
        facts = {Label(key): match["it"] for key, match in found.items()} | facts
        is_spent = found and not re.search(
            r"(?i)casing|toc|bushing|kb|sea|[am]sl|scal|factor", title
        )
        left += [] if is_spent else [title]
    return replace(sheet, facts=facts, titles=tuple(left))


def _with_roles(sheet: Sheet, given: BoreholeFile, written: list[str] | None) -> Sheet:
    """With the roles that the survey's YAML gives, by the names as they are ``written``."""
    names, columns = written or [label.name for label in sheet.columns], list(sheet.columns)
    known = [name.casefold() for name in names]
    for role, name in given.columns.named.items():
        if name.casefold() not in known:
            raise InputError(
                f"{sheet.source}: has no column '{name}'.{suggest(name, names)} Its columns are "
                f"{listed(names, 30)}. Correct `columns` {YAML}."
            )
        at = known.index(name.casefold())
        columns[at] = replace(columns[at], given_role=role)
    return replace(sheet, columns=columns)


def _read_las(given: BoreholeFile, text: str) -> Sheet:
    """lasio reads the header only: it would shift the values after a short row to other curves."""
    source, data = given.file.name, _DATA.search(text)
    if data is None:
        raise UnusableError(source, None, "it has no ~A section.", "Export it as LAS 2.0.")
    header = re.sub(r"(?m)^[ \t]*~\w", lambda mark: mark[0].strip().upper(), text[: data.start()])
    try:
        las = lasio.read(io.StringIO(header), ignore_data=True)
    except (LASHeaderError, KeyError, IndexError, ValueError, AttributeError, OSError) as error:
        reason = f"the LAS header cannot be read ({str(error)[:120]})."
        cure = "Write each of its lines as `NAME.UNIT value : description`."
        raise UnusableError(source, None, reason, cure) from None
    items = (*las.params, *(las.well if "~W" in header else ()))
    facts = {Label(i.original_mnemonic, i.unit, i.descr): str(i.value).strip() for i in items}
    if digits := _WELL.search(header):  # lasio makes 7 of the name 007
        facts = {label: text for label, text in facts.items() if label.name != "WELL"}
        facts[Label("WELL")] = digits[1]
    columns = [Label(curve.original_mnemonic, curve.unit, curve.descr) for curve in las.curves]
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
            reason = f"the row has {len(row)} values, but the ~Curve section names {len(columns)}."
            raise UnusableError(source, number, reason, "Give every curve a value, or the NULL.")
    sheet = Sheet(given=given, source=source, facts=facts, columns=columns, rows=rows, is_las=True)
    # Beside a stated reference, its free text is likely to say the same again.
    return _with_titles(sheet, [] if sheet.fact("reference") else las.other.strip().splitlines())
