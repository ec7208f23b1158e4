"""Borehole files as sheets: LAS 1.2 and 2.0, .con logs, and tables with a header row."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import lasio
from lasio.exceptions import LASHeaderError

from aemcore.core.errors import InputError
from aemcore.readers.boreholes.sheet import Label, Sheet
from aemcore.readers.text.decoding import read_blocks, to_number
from aemcore.readers.text.layout import header_cells, is_comment, split_cells

MAX_HEADER_LINES = 200
_SURVEY_COLUMN = re.compile(r"(line|fid|flight).*|.*\d\d\]?", re.IGNORECASE)
_TELLING = ({"name", "easting"}, {"name", "longitude"}, {"top", "bottom"}, {"depth"})

_DATA = re.compile(r"^[ \t]*~A.*\n?", re.MULTILINE | re.IGNORECASE)
_WELL = re.compile(r"^\s*WELL\s*\.\s+(\d[\d.,eE]*)\s*:", re.MULTILINE | re.IGNORECASE)


def read_text_table(path: Path, text: str) -> Sheet:
    lines = text.split("\n")
    header = _find_header(lines)
    if header is None:
        raise InputError(
            f"{path}: is no LAS log, and has no header row of a borehole table. Name the columns "
            "`name, easting, northing, elevation` for collars, `name, from, to, lithology` for "
            "intervals, or `Depth(m) Conductivity(mS/m)` for a log."
        )
    start, separator, names = header
    stated = (re.split("[:=]", line[:500], maxsplit=1) for line in lines[:start])
    pairs = ([part.strip(' \t"#/,;') for part in pair] for pair in stated if len(pair) == 2)
    facts = {Label.parse(key): value for key, value in pairs}
    columns = [Label.parse(name) for name in names]
    rows: dict[int, list[str]] = {}
    for number, line in _records(path, lines[start + 1 :], start + 2):
        cells = split_cells(line, separator)
        # A borehole may be called #3.
        is_remark = is_comment(line) and not (len(cells) >= len(names) and _has_number(cells))
        if is_remark or not any(cells) or _names(line, separator) == names:
            continue
        if separator is None and columns[-1].role == "lithology":  # its words need no quotes
            cells[len(names) - 1 :] = [" ".join(cells[len(names) - 1 :])]
        if any(cells[len(names) :]) or (separator is None and len(cells) < len(names)):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cells, but the header names "
                f"{len(names)}. Give one for each column, in quotes if it holds the separator."
            )
        cells = (cells + [""] * len(names))[: len(names)]
        if not rows and _are_units(cells):
            units = (cell.strip("()[]") for cell in cells)
            columns = [Label(c.name, c.unit or u) for c, u in zip(columns, units, strict=True)]
        else:
            rows[number] = cells
    return Sheet(path=path, facts=facts, columns=columns, rows=rows)


def is_borehole_table(path: Path) -> bool:
    """Whether a file has the header of one, and not the line numbers or gates of a survey."""
    try:
        header = _find_header(next(read_blocks(path), b"").decode().split("\n"))
    except InputError:
        return False
    if header is None or any(_SURVEY_COLUMN.fullmatch(name) for name in header[2]):
        return False
    roles = {Label.parse(name).role for name in header[2]}
    return "top" not in roles or "lithology" in roles  # else a model's layers, as for Leapfrog


def _find_header(lines: list[str]) -> tuple[int, str | None, list[str]] | None:
    """The index, separator and names of the first line that heads a borehole table."""
    for index, line in enumerate(lines[:MAX_HEADER_LINES]):
        for separator in (";", "\t", ",", "|", None):
            names = _names(line, separator)
            roles = {Label.parse(name).role for name in names if len(name) < 100}
            is_prose = _has_number(names) or (separator is None and re.search("[:=]", line))
            if len(names) > 1 and not is_prose and any(map(roles.issuperset, _TELLING)):
                return index, separator, names
    return None


def _records(path: Path, lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Each line with its number, joined to the next ones while a quoted description runs on."""
    numbered = enumerate(lines, first)
    for number, line in numbered:
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            for _, rest in numbered:
                line += f" {rest}"
                if rest.count('"') % 2:
                    break
            else:
                raise InputError(f"{path}, line {number}: a quote is never closed. Close it.")
        yield number, line


def _names(line: str, separator: str | None) -> list[str]:
    return header_cells(re.sub(r" (?=[(\[])|(?<=[(\[][oO]hm) ", "", line), separator)


def _has_number(cells: list[str]) -> bool:
    return any(to_number(cell) is not None for cell in cells)


def _are_units(cells: list[str]) -> bool:
    lengths = ("m", "ft", "feet", "metres", "meters")
    return not _has_number(cells) and any(cell.strip("()[]").lower() in lengths for cell in cells)


def is_las(text: str) -> bool:
    return re.search(r"^[ \t]*~[VWC]", text, re.MULTILINE | re.IGNORECASE) is not None


def read_las(path: Path, text: str) -> Sheet:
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
    return Sheet(path=path, facts=facts, columns=columns, rows=rows)
