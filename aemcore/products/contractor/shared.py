"""What the contractor's products share: their chapter, being skipped, and choosing lines."""

import numpy as np

from aemcore.config.data import LineRanges, within
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.tables import Flags, Located
from aemcore.drawing.document import Chapter, Paragraph

INTRODUCTION = (
    "What a contractor delivers with a survey, and what a client checks before accepting it. The "
    "files are in contractor/."
)

VERDICT = ("", "Pass, fail or not judged")


def products_chapter(made: list[Chapter], skipped: dict[str, tuple[str, str]]) -> Chapter:
    """Holds each product's own chapter. ``skipped`` gives, by title, why one was not made."""
    chapters = [*made, *(skipped_chapter(title, *why) for title, why in skipped.items())]
    title = "Survey acceptance and the contractor's products"
    return Chapter(title, [Paragraph(INTRODUCTION)], chapters, new_page=True)


def skipped_chapter(title: str, reason: str, cure: str) -> Chapter:
    """Give notice of why a product is not made, and say so in its place in the report."""
    notify(Concern.PRODUCTS, f"Not made. {reason}", cure, place=title, gravity=Gravity.NOTE)
    return Chapter(title, [Paragraph(f"Not made. {reason}")])


def on_lines(table: Located, ranges: LineRanges) -> Flags:
    """The rows of the lines within these ranges."""
    return np.isin(table.line, [line for line, _ in table.lines() if within(line, ranges)])
