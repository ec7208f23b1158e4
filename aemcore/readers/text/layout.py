"""Works out from its first rows how a text table is laid out."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.text.decoding import read_blocks, to_number

MAX_COLUMNS = 5000
SAMPLE_BYTES = 200_000
SAMPLE_ROWS = 40
LONGEST_MARKER = 200  # characters
MAX_HEADER_BYTES = 1_000_000
# A separator that finds this share of the numbers that the best one finds beats blanks.
SEPARATOR_SHARE = 0.7

COMMENT_MARKS = ("/", "#", "!", "%")
TEXT_DUMMIES = ("", "*", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", ".")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose one mark may be a decimal mark or a thousands separator."""

_MARKER = re.compile(
    r"(line|tie|trend|base|random|test|special|flight|date) ([a-z]?\d[\w./:-]*)", re.IGNORECASE
)
# Also typed by hand: with a remark, or as the bare name
_LINE_MARKER = re.compile(
    r"(line|tie) ([a-z]?\d[\w./:-]*)(?: [/#].*)?|()([lt]\d[\d.:]*)", re.IGNORECASE
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+[,;\t][-+\d])")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
_ROW_NAME = re.compile(r'"\d+"')  # R's write.table puts one before each row, and names no column
_EXPONENTIAL = re.compile(r"-?\d(?:[.,](\d*))?[eE]\+(\d{1,3})")
_SEPARATORS = (";", "\t", ",", "|")
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,']*\d[.,]?(?:[eEdD][+-]?\d+)?")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to cut a text table into cells."""

    width: int
    names: tuple[str, ...] = ()  # empty where there is no header row
    separator: str | None = None  # None for runs of blanks
    decimal: str = "."
    first_row: int = 1  # the number of the line at which the data start
    notes: dict[str, str] = field(default_factory=dict)  # the /KEY and /value pairs of a header
    has_markers: bool = False
    unmatched_names: int = 0  # the length of a header row that does not fit the rows below it
    field_widths: tuple[int, ...] = ()  # declared in a .dfn
    ends_in_text: bool = False  # so that trailing blanks may have been trimmed
    nulls: dict[int, float] = field(default_factory=dict)  # declared in a .dfn, by column
    units: dict[int, str] = field(default_factory=dict)  # from a .dfn or a row of units
    zones: dict[int, str] = field(default_factory=dict)  # such as "Zone 52", from a .dfn
    other_records: tuple[str, ...] = ()  # the types of a .dfn whose rows are not data
    ends_in_star: bool = False  # every row has a * after its last field
    # An example from each column whose first cells all lack their last digits, as 5.57E+06 does
    short_cells: dict[int, str] = field(default_factory=dict)
    preamble: int = 0  # how many lines above the data are neither header nor comment


def split_cells(line: str, separator: str | None) -> list[str]:
    """The cells of one row, without blanks or quotes around them."""
    if '"' in line:
        spaced = line.replace("\t", " ").strip() if separator is None else line
        try:
            row = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
            return [cell.strip() for cell in row]
        except csv.Error:
            pass  # the quote is part of a cell
    return [cell.strip() for cell in line.split(separator)]


def header_cells(line: str, separator: str | None) -> list[str]:
    """The names in a header row, which may be written as a comment."""
    bare = re.sub(r'^\s*("?)[/#!%]+ *', r"\1", line)
    cells = _trimmed(split_cells(bare, separator))
    has_own_cell = bare != line and cells[:1] == [""]  # the comment mark stood alone
    return cells[1:] if has_own_cell else cells


def is_comment(line: str) -> bool:
    start = line.lstrip(' \t"')
    return start.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(start)


def marked_line(text: str) -> str | None:
    """The line that a Geosoft row such as `Line 100101` opens; "" for a flight or a date row."""
    text = text.strip(' \t",;')
    words = re.sub(r'["\s,;]+', " ", text) if len(text) <= LONGEST_MARKER else ""
    marker = _MARKER.fullmatch(words) or _LINE_MARKER.fullmatch(words)
    if marker is None:
        return None
    word, name = (group.upper() for group in marker.groups() if group is not None)
    return "" if word in ("FLIGHT", "DATE") else word[:1] + name


def find_layout(path: Path) -> Layout:
    lines = _first_lines(path)
    separator, rows = _data_rows(lines)
    if not rows:
        raise InputError(
            f"{path}: holds no rows of numbers. Check that it is the survey's table, with columns "
            "separated by blanks, tabs, commas or semicolons, and nothing between the thousands."
        )
    width = len(next(iter(rows.values())))
    if width > MAX_COLUMNS:
        raise InputError(
            f"{path}: has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Export only the "
            "columns that are needed."
        )
    above = lines[: min(rows)]
    filled = max(len(_trimmed(cells)) for cells in rows.values())
    indent = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows.values())
    header_row, names, unmatched = _header(above, separator, filled, width)
    # The header has no cell for the separators that the rows start with, or for their row names.
    row_names = int(all(_ROW_NAME.match(lines[index]) for index in rows))
    for unnamed in (indent, row_names):
        if unnamed and not names:
            header_row, names, unmatched = _header(
                above, separator, filled - unnamed, width - unnamed
            )
            names = [""] * unnamed + names if names else []
    damaged = (i for i in range(header_row + 1, len(above)) if _is_data(lines[i], separator))
    first_row = next(damaged, len(above)) if names else len(above)
    below = (header_cells(line, separator) for line in above[header_row + 1 : first_row])
    units = next((cells for cells in below if len(names) / 2 < len(cells) <= len(names)), [])
    is_aligned = separator is not None or len(units) == len(names)
    remarks = (line for i, line in enumerate(above[:first_row]) if i != header_row)
    return Layout(
        width=len(names) or width,
        names=tuple(names),
        separator=separator,
        decimal=_decimal_mark([cell for cells in rows.values() for cell in cells]),
        first_row=1 + first_row,
        notes=_notes(above[:header_row] if names else above),
        has_markers=any(marked_line(line) is not None for line in above),
        unmatched_names=unmatched,
        units=dict(enumerate(units)) if is_aligned else {},
        short_cells={
            column: cells[0]
            for column, cells in enumerate(zip(*rows.values(), strict=True))
            if all(map(_is_short, cells))
        },
        preamble=sum(bool(line.strip(' \t",;')) and not is_comment(line) for line in remarks),
    )


def _is_short(cell: str) -> bool:
    written = _EXPONENTIAL.fullmatch(cell)
    return written is not None and int(written[2]) > len(written[1] or "")


def _first_lines(path: Path) -> list[str]:
    """The header and a sample of the rows: enough lines that start like a number."""
    lines: list[str] = []
    size = sampled = rows = 0
    for block in read_blocks(path):
        for line in block[: 2 * MAX_HEADER_BYTES].decode(errors="ignore").split("\n"):
            lines.append(line)
            size += len(line) + 1
            if not is_comment(line) and re.match(r'[\s",;]*[-+]?\d', line):
                rows, sampled = rows + 1, sampled + len(line)
            if rows > SAMPLE_ROWS or sampled > SAMPLE_BYTES or size > MAX_HEADER_BYTES:
                return lines
            if len(lines) > 50 * SAMPLE_ROWS and not is_comment(line):
                return lines
        lines = lines[:-1] if block.endswith(b"\n") else lines
    return lines


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _number_count(cells: list[str]) -> int:
    """How many cells are numbers or dummies, or 0 if the row is mostly words."""
    filled = [cell for cell in cells if cell]
    numbers = sum(len(cell) < 50 and bool(_NUMERIC.fullmatch(cell)) for cell in filled)
    dummies = sum(cell.lower() in TEXT_DUMMIES for cell in filled)
    return numbers + dummies if numbers >= 2 and 2 * (numbers + dummies) >= len(filled) else 0


def _is_data(line: str, separator: str | None) -> bool:
    return not is_comment(line) and _number_count(split_cells(line, separator)) > 0


def _data_rows(lines: list[str]) -> tuple[str | None, dict[int, list[str]]]:
    """The separator, and the cells of the rows that have the usual width, by line index."""
    candidates = {i: line for i, line in enumerate(lines) if line.strip() and not is_comment(line)}
    found = {separator: _usual_rows(candidates, separator) for separator in (*_SEPARATORS, None)}
    best = max(score for score, _ in found.values())
    for separator, (score, rows) in found.items():
        if score >= SEPARATOR_SHARE * best and not (separator == "\t" and _also_blanks(rows)):
            return separator, rows
    return None, found[None][1]


def _usual_rows(lines: dict[int, str], separator: str | None) -> tuple[int, dict[int, list[str]]]:
    rows, scores = {}, Counter[int]()
    for index, line in lines.items():
        cells = split_cells(line, separator) if separator is None or separator in line else []
        if count := _number_count(cells):
            rows[index] = cells
            scores[len(cells)] += count
    width, score = scores.most_common(1)[0] if scores else (0, 0)
    return score, {index: cells for index, cells in rows.items() if len(cells) == width}


def _also_blanks(rows: dict[int, list[str]]) -> bool:
    """Whether blanks separate numbers too, within what tabs alone would make one cell."""
    spaced = (cell for cells in rows.values() for cell in cells if " " in cell)
    parts = (cell.split() for cell in spaced if not _SPACED_THOUSANDS.fullmatch(cell))
    return any(all(to_number(part) is not None for part in cell) for cell in parts)


def _header(
    above: list[str], separator: str | None, filled: int, width: int
) -> tuple[int, list[str], int]:
    """The header's line index and names; or, if none fits, the length of the nearest miss."""
    best, distinct, unmatched = (-1, list[str]()), 0, 0
    for index, line in enumerate(above):
        for names in (header_cells(line, separator), header_cells(line, None)):
            words = {name for name in names if re.search(r"[^\W\d_]", name)}
            words = {word for word in words if to_number(word) is None}
            if len(words) < max(2, width // 8):
                continue
            if filled <= len(names) <= width:
                if len(words) >= distinct:  # a row of units repeats itself, and names do not
                    best, distinct = (index, names), len(words)
                break
            if abs(len(names) - width) < abs(unmatched - width):
                unmatched = len(names)
    return *best, 0 if distinct else unmatched


def _decimal_mark(cells: list[str]) -> str:
    numbers = [cell for cell in cells if len(cell) < 50 and _NUMERIC.fullmatch(cell)]
    certain = [cell for cell in numbers if not GROUPED.fullmatch(cell)]
    for sample in (certain, numbers):
        last_marks = (re.findall("[.,]", cell) for cell in sample)
        counts = Counter(marks[-1] for marks in last_marks if marks and marks.count(marks[-1]) == 1)
        if counts:
            return counts.most_common(1)[0][0]
    return "."


def _notes(lines: list[str]) -> dict[str, str]:
    """Workbench's header: a /KEY in capitals, then its value on one or more lines."""
    # A spreadsheet puts its separator where the blanks were.
    texts = [line.strip(' \t",;')[1:].strip(' \t",;') for line in lines if is_comment(line)]
    notes: dict[str, str] = {}
    key = ""
    for before, text in pairwise(["", *texts]):
        name = _key(text)
        if name and not (key and _key(before) == key and not notes[key]):
            key = name
            notes[key] = ""
        elif key:
            notes[key] = f"{notes[key]}\n{text}".strip()
    return notes


def _key(text: str) -> str:
    name = re.sub(r" ?[(\[]s[)\]]$", "", re.sub(r'[\s",;]+', " ", text), flags=re.IGNORECASE)
    known = ("DUMMY", "DATA UNIT", "COORDINATE SYSTEM", "GATE TIMES", "LENGTH UNIT", "DATA TYPE")
    is_key = name.upper() in known or re.fullmatch(r"[A-Z]{2,}( [A-Z]+)*", name)
    return name.upper() if is_key else ""
