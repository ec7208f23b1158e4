"""Tables of the beds that boreholes passed through."""

import logging
from itertools import pairwise
from math import isnan

from aemcore.config.boreholes import BoreholeFile
from aemcore.errors import InputError
from aemcore.formats.boreholes.lengths import MAX_DEPTH, metres_per_unit
from aemcore.formats.boreholes.sheet import Sheet
from aemcore.formats.text.layout import TEXT_DUMMIES
from aemcore.geology.boreholes import Bed
from aemcore.tables import Integers

logger = logging.getLogger(__name__)

OVERLAP = 0.051  # m: what rounding explains


def read_beds(
    sheet: Sheet, given: BoreholeFile, rows: dict[str, Integers]
) -> dict[str, tuple[Bed, ...]]:
    """The beds of each borehole from the top down, given which of the sheet's rows are whose."""
    rock, *ends = (sheet.column(role) for role in ("lithology", "top", "bottom"))
    if rock is None:
        raise InputError(f"{sheet.path}: no column says what each bed is. Name one `lithology`.")
    top, bottom = (
        sheet.numbers(end) * metres_per_unit(sheet, sheet.columns[end], given)
        for end in ends
        if end is not None
    )
    lines, beds = list(sheet.rows), []
    for line, upper, lower in zip(lines, top.tolist(), bottom.tolist(), strict=True):
        if isnan(upper + lower):
            raise InputError(f"{sheet.path}, line {line}: the bed lacks a depth. Give both.")
        if not 0 <= upper <= lower <= MAX_DEPTH:
            fault = "its depths are reversed" if upper > lower >= 0 else "that is no depth range"
            raise InputError(
                f"{sheet.path}, line {line}: the bed runs from {upper:g} to {lower:g} m: {fault}. "
                "Give its top and then its bottom, as depths below the ground."
            )
        beds.append(Bed(upper, lower, " ".join(sheet.rows[line][rock].split()).rstrip(".")))
    is_used = [b.bottom > b.top and b.lithology.lower() not in TEXT_DUMMIES for b in beds]
    if not all(is_used):
        logger.warning(
            "%s, line %d: a bed with no thickness or no lithology is left out (%d in all).",
            *(sheet.path.name, lines[is_used.index(False)], is_used.count(False)),
        )
    found = {}
    for name, own in rows.items():
        ordered = sorted((row for row in own if is_used[row]), key=lambda row: beds[row].top)
        for above, below in pairwise(ordered):
            if beds[below].top < beds[above].bottom - OVERLAP:
                raise InputError(
                    f"{sheet.path}, line {lines[below]}: this bed of {name} overlaps that of line "
                    f"{lines[above]}. Correct their depths, or remove one."
                )
        found[name] = tuple(beds[row] for row in ordered)
    return found
