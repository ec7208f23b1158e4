"""Turns the cells of a table into numbers."""

import re
from collections.abc import Collection
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from aemcore.formats.text.decoding import to_number, ungrouped
from aemcore.formats.text.layout import GROUPED, TEXT_DUMMIES
from aemcore.formats.text.rows import SEPARATOR
from aemcore.tables import Flags, Floats

HUGE = 1e30  # Geosoft's dummy is -1e32, and no measurement comes near
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(3, 11) for part in range(6)]
NEGATIVE_DUMMIES = (-999.25, *(-nines for nines in _NINES))
POSITIVE_DUMMIES = tuple(nines for nines in _NINES if nines >= 9999)
SINGLE_PRECISION = 1.2e-7  # relative, with the rounding of the digits that are written
THREE_DIGITS = 0.006  # relative
NEIGHBOURHOOD = 0.05  # relative
_OTHER_DUMMY = re.compile(r"[*#]+|#\w+[!?]|#div/0!|[+-]?(inf|infinity|1\.#\w+)|<na>|nat|\W")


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
    large = np.abs(values) >= min(
        (1 - THREE_DIGITS) * smallest, HUGE
    )  # few are, which makes it quick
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
    if not GROUPED.fullmatch(cell):
        cell = ungrouped(cell)
    # Fortran drops the E to make room for a third digit of the exponent.
    return to_number(re.sub(r"(\.\d+)([+-]\d{3})$", r"\1e\2", cell))
