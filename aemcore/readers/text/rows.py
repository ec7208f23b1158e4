"""Picks the data rows out of a text table, a block at a time, and reads their numbers."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate, pairwise, repeat
from pathlib import Path
from struct import Struct

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Flags, Floats
from aemcore.readers.text.decoding import (
    Damage,
    read_blocks,
    to_grouped_number,
    to_number,
)
from aemcore.readers.text.table import (
    GROUPED,
    TEXT_DUMMIES,
    Layout,
    header_cells,
    is_comment,
    marked_line,
    split_cells,
)

SEPARATOR = b"\x1f"  # ASCII's unit separator, which no cell holds
_NUMBER_STARTS = frozenset(bytes([start]) for start in b"0123456789+-.")
_BLANKS_TO_SEPARATOR = bytes.maketrans(b" \t\r\v\f", 5 * SEPARATOR)
_SHAPES_COMPARED = 50  # rows above a last one that may be cut off

HUGE = 1e30  # Geosoft's dummy is -1e32, and no measurement comes near
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(3, 11) for part in range(6)]
NEGATIVE_DUMMIES = (-999.25, *(-nines for nines in _NINES))
POSITIVE_DUMMIES = tuple(nines for nines in _NINES if nines >= 9999)
SINGLE_PRECISION = 1.2e-7  # relative, with the rounding of the digits that are written
THREE_DIGITS = 0.006  # relative
NEIGHBOURHOOD = 0.05  # relative
_OTHER_DUMMY = re.compile(r"[*#]+|#\w+[!?]|#div/0!|[+-]?(inf|infinity|1\.#\w+)|<na>|nat|\W")


@dataclass
class Rows:
    """Rows that all have the layout's width."""

    texts: list[bytes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # where each is in the file, from 1
    markers: list[str] = field(default_factory=list)  # the Line or Tie row that each is under

    def add(self, text: bytes, line: int, marker: str) -> None:
        self.texts.append(text)
        self.lines.append(line)
        self.markers.append(marker)


def read_rows(path: Path, layout: Layout, *, needs_last_column: bool) -> Iterator[Rows]:
    picker = _Picker(path, layout, needs_last_column)
    for block in read_blocks(path):
        rows = picker.pick(block.replace(SEPARATOR, b" "))
        if rows.texts:
            yield rows
    picker.damage.report(picker.count + picker.damage.count)


class _Picker:
    def __init__(self, path: Path, layout: Layout, needs_last_column: bool) -> None:
        self.path, self.layout, self.needs_last_column = path, layout, needs_last_column
        self.cut = fixed_cutter(layout) if layout.field_widths else _cutter(layout.separator)
        self.names = [name.casefold() for name in layout.names if name]
        self.damage = Damage(path, "Give every row one cell a column, with * in the empty ones.")
        self.line = self.count = 0
        self.marker = ""
        self.recent: list[bytes] = []

    def pick(self, block: bytes) -> Rows:
        rows, width, first_row = Rows(), self.layout.width, self.layout.first_row
        is_ended = block.endswith(b"\n")
        texts = block.removesuffix(b"\n").split(b"\n")
        is_simple = is_ended and not self.layout.field_widths and b'"' not in block
        cut_rows = _cut_at_once(block, self.layout.separator) if is_simple else repeat(b"")
        for text, row in zip(texts, cut_rows, strict=False):
            self.line += 1
            is_plain = row.lstrip()[:1] in _NUMBER_STARTS and row.count(SEPARATOR) == width - 1
            if is_plain and self.line >= first_row:
                rows.add(row, self.line, self.marker)
                continue
            cells = self.cut(text)
            is_plain = len(cells) == width and cells[0].lstrip()[:1] in _NUMBER_STARTS
            if (is_plain and self.line >= first_row) or self._is_row(text.decode(), cells):
                if not is_ended and self._is_cut_off(cells[width - 1].strip()):
                    continue
                rows.add(SEPARATOR.join(cells[:width]), self.line, self.marker)
        self.count += len(rows.texts)
        self.recent = (self.recent + rows.texts[-_SHAPES_COMPARED:])[-_SHAPES_COMPARED:]
        return rows

    def _is_row(self, text: str, cells: list[bytes]) -> bool:
        """Deal with a line that is not plainly data."""
        if (marker := marked_line(text)) is not None:
            self.marker = marker or self.marker
            return False
        is_empty = not any(cell.strip() for cell in cells)
        if self.line < self.layout.first_row or is_empty or self._is_header(text):
            return False
        if is_comment(text):
            self._warn_of_marker(text)
            return False
        if text.startswith(self.layout.other_records):
            return False
        width = self.layout.width
        if len(cells) >= width and not any(cell.strip() for cell in cells[width:]):
            return True
        self.damage.add(self.line, f"the row has {len(cells)} cells, not {width}")
        return False

    def _warn_of_marker(self, comment: str) -> None:
        if self.layout.has_markers and marked_line(comment.lstrip(" /#")):
            said = f"'{comment.strip()[:40]}' is a comment, so it opens no new flight line."
            place = f"{self.path.name}, line {self.line}"
            notify(Concern.ASSUMED, said, "If it should, remove its comment mark.", place=place)

    def _is_header(self, text: str) -> bool:
        if not self.names or self.names[-1] not in text.casefold():
            return False
        for separator in (self.layout.separator, None):
            names = [name.casefold() for name in header_cells(text, separator) if name]
            if names == self.names:
                return True
            if len(set(names) & set(self.names)) > max(2, len(self.names) / 2):
                raise InputError(
                    f"{self.path}, line {self.line}: this header differs from the first, so the "
                    "columns change within the file. Split it there, and list both parts."
                )
        return False

    def _is_cut_off(self, cell: bytes) -> bool:
        """Judge the last cell of a file that ends without a line end by the cells above it."""
        above = (row.rpartition(SEPARATOR)[2].strip() for row in self.recent)
        numbers = [other for other in above if to_number(other.decode()) is not None]
        if not (self.needs_last_column and numbers and cell[:1] in _NUMBER_STARTS):
            return False
        shapes = {_shape(number) for number in numbers}
        if _shape(cell) in shapes:
            return False
        exponents = [exponent for _, exponent in shapes]
        is_regular = len(shapes) == 1 and len(numbers) > 1
        is_whole_dummy = re.fullmatch(rb"-?9999+([.,]\d+)?", cell)
        if not is_whole_dummy and (
            _shape(cell)[1] < min(exponents) or (is_regular and _shape(cell) < min(shapes))
        ):
            self.damage.add(self.line, f"the file is cut off within '{cell.decode()}'")
            return True
        if _shape(cell) < min(shapes):
            said = f"its last value, '{cell.decode()}', is used, though short and with no line end."
            notify(Concern.ASSUMED, said, "Check that it is not cut off.", place=self.path.name)
        return False


def _shape(number: bytes) -> tuple[int, int]:
    """The length of a number's decimals (of its digits, if it is whole) and of its exponent."""
    mantissa, *exponent = re.split(rb"[eEdD]", number)
    return len(re.split(rb"[.,]", mantissa.lstrip(b"+-"))[-1]), len(b"".join(exponent))


def _cut_at_once(block: bytes, separator: str | None) -> list[bytes]:
    """A block's lines as ``_cutter`` would cut them, with SEPARATOR between the cells."""
    if separator:
        return block.replace(separator.encode(), SEPARATOR).split(b"\n")
    codes = np.frombuffer(block.translate(_BLANKS_TO_SEPARATOR), np.uint8)
    is_gap = codes == ord(SEPARATOR)
    follows_cell = np.concatenate([[False], ~is_gap[:-1] & (codes[:-1] != ord("\n"))])
    squeezed = codes[follows_cell | ~is_gap].tobytes()
    return [row.removesuffix(SEPARATOR) for row in squeezed.split(b"\n")]


def _cutter(separator: str | None) -> Callable[[bytes], list[bytes]]:
    mark = separator.encode() if separator else None

    def cut(text: bytes) -> list[bytes]:
        if b'"' in text:
            return [cell.encode() for cell in split_cells(text.decode(), separator)]
        return text.split(mark)

    return cut


def fixed_cutter(layout: Layout) -> Callable[[bytes], list[bytes]]:
    """Cut at the declared widths where a row keeps to them, and else at tabs, commas or blanks."""
    fields = Struct("".join(f"{width}s" for width in layout.field_widths))
    edges = list(pairwise(accumulate(layout.field_widths, initial=0)))
    shortest = edges[-1][0] if layout.ends_in_text else fields.size

    def fits(row: bytes | str) -> bool:
        return len(row) >= shortest and fields.size >= len(row.rstrip())

    def at_widths(text: bytes) -> list[bytes] | None:
        if text.isascii():
            return list(fields.unpack_from(text.ljust(fields.size))) if fits(text) else None
        # Some programs count a width in characters, and others in bytes.
        letters = text.decode()
        if fits(letters) and len(text) != fields.size:
            return [letters[start:end].encode() for start, end in edges]
        if fits(text):
            return [text[start:end].decode(errors="replace").encode() for start, end in edges]
        return None

    def cut(text: bytes) -> list[bytes]:
        if layout.ends_in_star:
            text = text.rstrip().removesuffix(b"*").rstrip(b" \t,")
        for mark in (b"\t", b","):  # they allow empty cells, and text with blanks
            if text.count(mark) == len(edges) - 1 > 0:
                return text.split(mark)
        words, padded = text.replace(b",", b" ").split(), at_widths(text)
        if padded is None:
            return words
        cells = list(map(bytes.strip, padded))
        is_misaligned = len(words) == len(cells) and (b"" not in cells or len(text) < fields.size)
        return words if is_misaligned else cells

    return cut


def parse_rows(
    rows: list[bytes], width: int, numeric: Collection[int], text: Collection[int], decimal: str
) -> dict[int, pa.Array]:
    """Some columns of rows: ``numeric`` as floats if all are plain numbers, and else as text."""
    body = b"\n".join([*rows, b""])
    wanted = sorted({*numeric, *text})

    def parse(as_text: Collection[int]) -> dict[int, pa.Array]:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(
                column_names=[str(i) for i in range(width)],
                use_threads=False,
                block_size=len(body) + 1,
            ),
            csv.ParseOptions(
                delimiter=SEPARATOR.decode(), quote_char=False, ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                column_types={
                    str(i): pa.string() if i in as_text else pa.float64() for i in wanted
                },
                include_columns=[str(i) for i in wanted],
                null_values=["", "*"],
                decimal_point=decimal,
            ),
        )
        return {i: table[str(i)].combine_chunks() for i in wanted}

    try:
        return parse(text)
    except pa.ArrowInvalid:
        return parse(wanted)


def as_text(cells: pa.Array, missing: Collection[str] = ()) -> pa.Array:
    """Cells without their padding, and with "" for a dummy."""
    trimmed = pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))
    dummies = pa.array([*TEXT_DUMMIES, *(word.lower() for word in missing)])
    return pc.if_else(pc.is_in(pc.utf8_lower(trimmed), dummies), "", trimmed)


def as_numbers(
    cells: pa.Array, decimal: str = ".", missing: Collection[str] = ()
) -> tuple[Floats, Flags]:
    """The values, with NaN for dummies and other text; and where that other text is."""
    unreadable = np.zeros(len(cells), bool)
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return _floats(cells), unreadable
    text = as_text(cells, missing)
    is_plain = pc.match_substring_regex(text, rf"^[+-]?\d+([{decimal}]\d*)?([eEdD][+-]?\d+)?$")
    plain = pc.replace_substring(pc.ascii_lower(pc.if_else(is_plain, text, None)), "d", "e")
    values = _floats(pc.replace_substring(plain, ",", "."))
    rest = pc.and_(pc.invert(is_plain), pc.not_equal(text, ""))
    rows = np.flatnonzero(rest.to_numpy(zero_copy_only=False))
    for row, cell in zip(rows, text.filter(rest).to_pylist(), strict=True):
        value = _spelled_number(cell, decimal)
        values[row], unreadable[row] = np.nan if value is None else value, value is None
    return values, unreadable


def blank_dummies(
    values: Floats, usual: Collection[float], declared: Collection[float], shortened: bool = False
) -> None:
    """Put NaN in the place of dummies, also of those that have been through single precision.

    With ``shortened``, so too where they have as few as three digits left. The last axis of
    ``values`` runs along a column.
    """
    dummies = (*usual, *declared)
    smallest = min((abs(dummy) for dummy in dummies if dummy), default=HUGE)
    # Few are large, which makes it quick.
    large = np.abs(values) >= min((1 - THREE_DIGITS) * smallest, HUGE)
    if 0 in dummies:
        values[values == 0] = np.nan
    if not large.any():
        return
    exact, short = _spellings(dummies)
    candidates = values[large]
    nearest = exact[np.searchsorted(exact[1:] / 2 + exact[:-1] / 2, candidates)]
    gap, size = np.abs(candidates / 2 - nearest / 2), np.abs(nearest / 2)
    is_short = gap < THREE_DIGITS * size
    is_short[is_short] = np.isin(candidates[is_short], short)
    is_dummy = (np.abs(candidates) >= HUGE) | ((gap <= SINGLE_PRECISION * size) & ~is_short)
    values[large] = np.where(is_dummy, np.nan, candidates)
    for dummy in np.unique(candidates[is_short]) if shortened else ():
        for column in np.atleast_2d(values):
            # A measurement may be -1.00E+04 too, but then others lie around it.
            same = column == dummy
            if 2 * same.sum() > (np.abs(column - dummy) < NEIGHBOURHOOD * abs(dummy)).sum():
                column[same] = np.nan


@cache
def _spellings(dummies: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The dummies in order, and what they become with three to seven digits."""
    short = {float(f"{dummy:.{digits}g}") for dummy in dummies for digits in range(3, 8)}
    return np.unique([*dummies, HUGE]), np.array(list(short - {*dummies}))


def _floats(cells: pa.Array) -> Floats:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)


def _spelled_number(cell: str, decimal: str) -> float | None:
    """A number with thousands separators, the other decimal mark or a rarer spelling."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if _OTHER_DUMMY.fullmatch(cell.lower()):
        return np.nan
    if GROUPED.fullmatch(cell) and decimal not in cell:
        return None  # 1,234 among decimal points is 1234 or 1.234
    # Fortran drops the E to make room for a third digit of the exponent.
    return to_grouped_number(re.sub(r"(\.\d+)([+-]\d{3})$", r"\1e\2", cell))
