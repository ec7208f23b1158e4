"""What the contractor's products share: their chapter, their tables, and being skipped."""

import logging
from pathlib import Path

import pandas as pd

from aemcore.formats.store.summaries import as_text
from aemcore.report.document import Chapter, Paragraph

logger = logging.getLogger(__name__)

INTRODUCTION = (
    "What a contractor delivers with a survey, and what a client checks before accepting it. The "
    "files are in contractor/."
)


def products_chapter(made: list[Chapter], skipped: dict[str, str]) -> Chapter:
    """Holds each product's own chapter. ``skipped`` gives, by title, why one was not made."""
    chapters = [*made, *(skipped_chapter(title, reason) for title, reason in skipped.items())]
    title = "Survey acceptance and the contractor's products"
    return Chapter(title, [Paragraph(INTRODUCTION)], chapters, new_page=True)


def skipped_chapter(title: str, reason: str) -> Chapter:
    """Log why a product is not made, and say so in its place in the report."""
    logger.warning("Skipped: %s. %s", title.lower(), reason)
    return Chapter(title, [Paragraph(f"Not made. {reason}")])


def write_csv(table: pd.DataFrame, path: Path, float_format: str | None = None) -> None:
    texts = table.select_dtypes(exclude="number").map(as_text)
    table = table.assign(**dict(texts.items())).rename(columns=as_text)
    table.to_csv(path, index=False, lineterminator="\n", float_format=float_format)
