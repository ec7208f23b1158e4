"""Picks the data rows out of a text table, a block at a time, and gives them one separator."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, repeat
from pathlib import Path
from struct import Struct

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.text.damage import Damage
from aemcore.formats.text.decoding import read_blocks, to_number
from aemcore.formats.text.layout import Layout, header_cells, is_comment, marked_line, split_cells

logger = logging.getLogger(__name__)

SEPARATOR = b"\x1f"  # ASCII's unit separator, which no cell holds
_NUMBER_STARTS = frozenset(bytes([start]) for start in b"0123456789+-.")
_BLANKS_TO_SEPARATOR = bytes.maketrans(b" \t\r\v\f", 5 * SEPARATOR)
_SHAPES_COMPARED = 50  # rows above a last one that may be cut off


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
            logger.warning(
                "%s, line %d: '%s' is a comment, so it opens no new flight line.",
                *(self.path.name, self.line, comment.strip()[:40]),
            )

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
            logger.warning(
                "%s ends without a line end, in the short value '%s'. It is used, but check that "
                "the file is not cut off.",
                self.path.name,
                cell.decode(),
            )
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
