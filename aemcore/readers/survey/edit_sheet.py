"""The cells of an edit file, however it was saved, kept so that it can be written back whole."""

import csv
import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import get_args

from aemcore.core.errors import InputError, suggest
from aemcore.processing.edits import Action, Edit
from aemcore.readers.text.decoding import read_text, to_number, ungrouped
from aemcore.readers.text.layout import GROUPED

logger = logging.getLogger(__name__)

VERSION = 2
FIRST_ACTIONS = ("remove", "restore", "altitude", "checked")  # all that version 1 has
NOTES = ("author", "date", "reason")
COLUMNS = (*Edit.model_fields, *NOTES)
# Columns that people add, which stay unread. Any other might be meant to limit an edit.
REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description")
NUMBERS = ("line", "start", "end")  # that may reach the thousands
REQUIRED = ("action", "line")
SEPARATORS = ",;\t"

_VERSION_LINE = re.compile(r"#\s*aemcore edits\W+version\s+(\w+)", re.IGNORECASE)
_HEADER = re.compile(r'(?!\W*#)(.*[,;\t])?[ "]*action[ "]*([,;\t]|$)', re.IGNORECASE)
_EDIT = re.compile("|".join(get_args(Action)), re.IGNORECASE)


@dataclass
class Sheet:
    """A file's cells as they are written, titles and comments included."""

    path: Path
    separator: str
    rows: list[list[str]]
    header: int  # the index of the row of column names

    @property
    def names(self) -> list[str]:
        return _names(self.rows[self.header])

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """The number of each row that holds an edit, from 1, and its cells by column name."""
        names = self.names
        for number, cells in enumerate(self.rows[self.header + 1 :], start=self.header + 2):
            if _holds_data(cells) and not self._is_header(number, cells):
                self._check_cells(number, cells, names)
                named = zip(names, cells, strict=False)
                yield (
                    number,
                    {n: self._plain(number, n, c.strip()) for n, c in named if n in COLUMNS},
                )

    def mark_as_latest(self) -> None:
        """Say that it is of this version, so that an older aemcore asks to be updated."""
        mark = f"# aemcore edits version {VERSION}"
        marked = [cells for cells in self.rows if _VERSION_LINE.match(" ".join(cells).strip())]
        for cells in marked:
            cells[:] = [_VERSION_LINE.sub(mark, " ".join(cells).strip())]
        if not marked:
            self.rows.insert(0, [mark])
            self.header += 1

    def text(self) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator="\n").writerows(self.rows)
        return text.getvalue()

    def _is_header(self, number: int, cells: list[str]) -> bool:
        """Files that were joined repeat it. Adding rows lengthens only the first."""
        names = _names(cells)
        if not set(REQUIRED) <= set(names):
            return False
        if any(name and name != first for name, first in zip_longest(names, self.names)):
            raise InputError(
                f"{self.path}, row {number}: this header differs from the first. Put the rows "
                "below it in the first one's order of columns, and remove it."
            )
        return True

    def _check_cells(self, number: int, cells: list[str], names: list[str]) -> None:
        for index, cell in enumerate(cells):
            is_row_number = index == 0 and cell.strip().isdecimal()  # as R and pandas add it
            if cell.strip() and not is_row_number and (index >= len(names) or not names[index]):
                raise InputError(
                    f"{self.path}, row {number}: '{cell}' lies in no named column. Put text that "
                    "holds the separator in quotes."
                )

    def _plain(self, number: int, name: str, cell: str) -> str:
        """A cell without thousands separators. The file's other numbers say what 1,234 means."""
        if name not in NUMBERS:
            return cell
        if not GROUPED.fullmatch(cell):
            return ungrouped(cell)
        mark = cell[-4]
        decimals, thousands = self._marks
        if name == "line" and not cell.endswith("000"):  # it is a whole number
            return ungrouped(cell)
        if (mark in decimals) != (mark in thousands):
            return cell if mark in decimals else ungrouped(cell)
        if mark != ("," if self.separator == ";" else ".") or mark in thousands:
            doubt = f"{self.path}, row {number}: {name} '{cell}' may be {cell.replace(mark, '.')} "
            doubt += f"or {ungrouped(cell)}. Write it without a thousands separator, or add a 0 "
            doubt += "after its decimals."
            if mark == "," and (self.separator == "," or "." in decimals):
                raise InputError(doubt)
            logger.warning("%s The first is used.", doubt)
        return cell

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The decimal marks and the thousands separators of the cells that leave no doubt."""
        decimals, thousands, names = set[str](), set[str](), self.names
        for cells in filter(_holds_data, self.rows[self.header + 1 :]):
            for name, cell in zip(names, map(str.strip, cells), strict=False):
                is_clear = not GROUPED.fullmatch(cell) or (name == "line" and cell[-3:] != "000")
                if name in NUMBERS and is_clear and to_number(plain := ungrouped(cell)) is not None:
                    decimals |= set(plain) & {".", ","}
                    thousands |= set(cell) - set(plain)
        return decimals, thousands


def new_sheet(path: Path, comments: list[list[str]]) -> Sheet:
    rows = comments or [["# aemcore edits version 1"]]  # until it needs more
    return Sheet(path, ",", [*rows, list(COLUMNS)], len(rows))


def read_sheet(path: Path) -> Sheet:
    text = re.sub(r"\Asep=.\n", "", read_text(path))  # Excel's own hint
    version = _VERSION_LINE.search(text)
    if version and version[1] not in map(str, range(1, VERSION + 1)):
        raise InputError(
            f"{path}: is an edit file of version {version[1]}, and this aemcore reads up to "
            f"version {VERSION}. Install a newer aemcore."
        )
    lines = [line for line in text.split("\n") if re.match(r'[\s",;]*[^\s",;#]', line)]
    names = next(filter(_HEADER.match, lines), "".join(lines[:1]))
    separator = max(SEPARATORS, key=names.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: is not valid CSV ({error}). Check that every "
            "quotation mark up to there is closed."
        ) from None
    filled = [index for index, cells in enumerate(rows) if _holds_data(cells)]
    if not filled:
        return new_sheet(path, rows)
    sheet = Sheet(path, separator, rows, _header_row(rows, filled))
    _check_names(path, [name for name in sheet.names if name])
    if not text.endswith("\n"):
        _warn_if_cut_off(sheet, filled)
    return sheet


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"\s+", "_", cell.strip().lower()) for cell in cells]


def _holds_data(cells: list[str]) -> bool:
    return any(cell.strip() for cell in cells) and not cells[0].lstrip().startswith("#")


def _header_row(rows: list[list[str]], filled: list[int]) -> int:
    """The first row that names `action`. Those above are titles, unless one looks like an edit."""
    for index in filled:
        if "action" in _names(rows[index]):
            return index
        if any(map(_EDIT.fullmatch, _names(rows[index]))):
            break
    return filled[0]


def _warn_if_cut_off(sheet: Sheet, filled: list[int]) -> None:
    """People also type short rows, so only one that is shorter than all the others is suspect."""
    *others, last = (len(sheet.rows[index]) for index in filled if index >= sheet.header)
    lost = set(sheet.names[last - 1 :]) - {"", *NOTES, *REMARKS}
    if lost and last < min(others, default=0) and filled[-1] == len(sheet.rows) - 1:
        logger.warning(
            "%s ends without a line end, in a row that is shorter than the others. It is used, but "
            "check that the file is not cut off.",
            sheet.path.name,
        )


def _check_names(path: Path, names: list[str]) -> None:
    for name in names:
        if name not in COLUMNS and name not in REMARKS:
            cure = (
                suggest(name, COLUMNS) or f" The first row must name some of {', '.join(COLUMNS)}."
            )
            raise InputError(f"{path}: unknown column '{name}'.{cure}")
        if names.count(name) > 1:
            raise InputError(f"{path}: has two columns named '{name}'. Remove one.")
    if names and names[0] in REMARKS:  # a remark that starts with # would hide its row
        raise InputError(f"{path}: '{names[0]}' is the first column. Move it to the end.")
    for name in REQUIRED:
        if name not in names:
            raise InputError(f"{path}: has no column '{name}'. Add it.")
