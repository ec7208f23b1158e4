"""What the stages of the contractor's products share: their tables, and being skipped."""

import logging
from pathlib import Path

import pandas as pd

from aemcore.report.document import Chapter, Paragraph
from aemcore.report.fragments import write_fragment

logger = logging.getLogger(__name__)


def skipped_chapter(title: str, reason: str) -> Chapter:
    """Log why a product is not made, and say so in its place in the report."""
    logger.warning("Skipped: %s. %s", title.lower(), reason)
    return Chapter(title, [Paragraph(f"Not made. {reason}")])


def skip(entry: Path, title: str, reason: str) -> None:
    write_fragment(entry, [skipped_chapter(title, reason)])


def write_csv(table: pd.DataFrame, path: Path, float_format: str | None = None) -> None:
    table.to_csv(path, index=False, lineterminator="\n", float_format=float_format)
