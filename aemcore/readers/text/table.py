"""The one reader of text tables: it finds their header, separator and decimal mark.

``read_table`` gives all cells of a small table, such as boreholes or edits, as text.
``find_layout`` looks only at the first rows of a table of numbers, which `rows` then streams.
Both take their text from `decoding`. A caller says only by which names its header is known.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.text.decoding import first_lines, read_blocks, read_text, to_number, ungrouped

MAX_COLUMNS = 5000
SAMPLE_BYTES = 200_000
SAMPLE_ROWS = 40
LONGEST_MARKER = 200  # characters
MAX_HEADER_BYTES = 1_000_000
MAX_TITLE_LINES = 10_000
MOST_HEADERS = 50  # candidates that are compared
# A separator that finds this share of the numbers that the best one finds beats blanks.
SEPARATOR_SHARE = 0.7

# In the order in which they are tried
SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", None: "blanks"}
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
_BLANK_IN_UNIT = re.compile(r" (?=[(\[])|(?<=[(\[][oO]hm) ")  # as in `Resistivity (ohm m)`
# A log's row starts with a number or a date, and has another number in a later cell.
_READING = re.compile(r'[\s"]*([a-z]{3,9}\.? )?\d[^\s,;|]*[\s,;|].*\d', re.IGNORECASE)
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
    remarks: dict[int, str] = field(default_factory=dict)  # all that a .dfn or .hdr says of each
    other_records: tuple[str, ...] = ()  # the types of a .dfn whose rows are not data
    ends_in_star: bool = False  # every row has a * after its last field
    # An example from each column whose first cells all lack their last digits, as 5.57E+06 does
    short_cells: dict[int, str] = field(default_factory=dict)
    preamble: int = 0  # how many lines above the data are neither header nor comment

    @property
    def is_own_export(self) -> bool:
        return self.notes.get("INFO", "").startswith("aemcore")


@dataclass(frozen=True)
class Header:
    """A line, cut into names at one separator."""

    index: int  # of the line, from 0
    text: str
    separator: str | None  # None for runs of blanks

    @cached_property
    def names(self) -> list[str]:
        text = self.text if self.separator else _BLANK_IN_UNIT.sub("", self.text)
        return header_cells(text.rstrip(" |"), self.separator)  # IAGA-2002 ends it with a bar


Marks = tuple[Counter[str], set[str]]  # how often each marks decimals; those between thousands
Likeness = Callable[[Header], int]
"""How well a line suits as the header of one kind of table; 0 or False if it does not."""


@dataclass(frozen=True)
class TextTable:
    """A whole table as text."""

    path: Path
    header: Header
    above: list[str]  # the lines before the header, as they are written
    below: list[str]  # and those after it
    rows: dict[int, list[str]]  # by line number, without empty rows and repeats of the header


def read_table(path: Path, is_header: Likeness, text: str | None = None) -> TextTable | None:
    """The table under the first line that suits; None if none does.

    ``text`` is the file's, if the caller has read it. A row has as many cells as were written.
    """
    lines = (read_text(path) if text is None else text).split("\n")
    header = next(find_headers(lines, is_header), None)
    if header is None:
        return None
    (_, end, _), *records = _records(path, lines, header)
    header = replace(header, text=" ".join(lines[header.index : end]))  # a name may be wrapped
    rows = {
        start + 1: cells
        for start, _, cells in records
        if any(cells) and replace(header, text=lines[start]).names != header.names
    }
    return TextTable(path, header, lines[: header.index], lines[end:], rows)


def find_headers(lines: list[str], likeness: Likeness) -> Iterator[Header]:
    """Each line that suits, cut at the first separator with which it does."""
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        marks = (mark for mark in SEPARATORS if mark is None or mark in line.rstrip(" |"))
        yield from islice(filter(likeness, (Header(index, line, mark) for mark in marks)), 1)


def _records(path: Path, lines: list[str], header: Header) -> Iterator[tuple[int, int, list[str]]]:
    """From the header on, the span of each row's lines and its cells. Quoted text may run on."""
    start, separator = header.index, header.separator
    while start < len(lines):
        end, cells = start + 1, split_cells(lines[start], separator)
        if separator and '"' in lines[start]:
            rest = chain((f"{lines[index]}\n" for index in range(start, len(lines))), ["\n"])
            reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, end = [cell.strip() for cell in next(reader)], start + reader.line_num
            except csv.Error as error:
                # A stray quote is let pass only where it hides neither a row nor a cell.
                fewest = min(len(header.names), lines[start].count(separator) + 1)
                if reader.line_num > 1 or len(cells) < fewest:
                    raise InputError(
                        f"{path}, line {start + 1}: is not valid CSV ({error}). Check that its "
                        "quotation marks are closed."
                    ) from None
        yield start, end, cells
        start = end


def number_marks(cells: Iterable[str]) -> Marks:
    """The decimal marks and the thousands separators of those numbers that leave no doubt."""
    decimals, thousands = Counter[str](), set[str]()
    for cell in cells:
        if not GROUPED.fullmatch(cell) and to_number(plain := ungrouped(cell)) is not None:
            decimals.update({*plain} & {".", ","})
            thousands |= {*cell} - {*plain}
    return decimals, thousands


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


def find_log_layout(path: Path, likeness: Likeness) -> Layout | None:
    """As ``find_layout``, but by the header: a log's rows may have only one plain number."""
    lines, found = first_lines(path), []
    for header in islice(find_headers(lines, likeness), MOST_HEADERS):
        readings = (i for i in range(header.index + 1, len(lines)) if _READING.match(lines[i]))
        rows = {i: split_cells(lines[i], header.separator) for i in islice(readings, SAMPLE_ROWS)}
        if rows:
            layout = Layout(
                width=len(header.names),
                names=tuple(header.names),
                separator=header.separator,
                decimal=_decimal_mark(rows),
                first_row=min(rows) + 1,
            )
            fits = len(rows[min(rows)]) == layout.width  # a title may have the right words too
            found.append(((likeness(header) + fits, fits), layout))
    return max(found, key=lambda ranked: ranked[0])[1] if found else None


def find_layout(path: Path) -> Layout:
    """A table is known by its rows of numbers, so it may have any header, or none."""
    lines = _sampled_lines(path)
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
        decimal=_decimal_mark(rows),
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


def _sampled_lines(path: Path) -> list[str]:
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
    found = {separator: _usual_rows(candidates, separator) for separator in SEPARATORS}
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


def _decimal_mark(rows: dict[int, list[str]]) -> str:
    cells = [cell for row in rows.values() for cell in row]
    marks = number_marks(cells)[0] or Counter(cell[-4] for cell in cells if GROUPED.fullmatch(cell))
    return marks.most_common(1)[0][0] if marks else "."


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
