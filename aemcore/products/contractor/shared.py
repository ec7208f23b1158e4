"""What the contractor's products share: their chapter, their tables, and being skipped."""

import logging
from itertools import pairwise
from pathlib import Path

import pandas as pd

from aemcore.core.parquet import as_text
from aemcore.core.tables import ModelSet
from aemcore.drawing.document import Chapter, Paragraph

logger = logging.getLogger(__name__)

INTRODUCTION = (
    "What a contractor delivers with a survey, and what a client checks before accepting it. The "
    "files are in contractor/."
)

LINE_REPORT = "contractor/line_report.csv"
FLIGHT_PATH = "contractor/flight_path"
FLIGHT_DIARY = "contractor/flight_diary.csv"
EM_DATA = "contractor/em_data"
HIGH_LEVEL = "contractor/high_level"
REPEATS = "contractor/repeat_lines"
TERRAIN = "contractor/terrain"
MAGNETICS = "contractor/magnetics"
CONDUCTIVITY = "contractor/conductivity"

PLANNED = f"{FLIGHT_PATH}/planned_lines"
MAGNETIC_TABLE = f"{MAGNETICS}/magnetics.xyz"
DTM = f"{TERRAIN}/DTM"
DTM_DIFFERENCE = f"{TERRAIN}/DTM_minus_reference"
UNLEVELLED = f"{MAGNETICS}/TMI_IGRF"
LEVELLED = f"{MAGNETICS}/TMI_IGRF_MLEV"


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


def layer_stems(model_set: ModelSet) -> list[str]:
    """Such as `Con003_doi_004.2-006.6m`. The last layer has no base: `Con030_doi_500.0m+`."""
    tops = [f"{top:05.1f}" for top in model_set.tops]
    spans = [*(f"{a}-{b}m" for a, b in pairwise(tops)), f"{tops[-1]}m+"]
    return [f"Con{number:03d}_doi_{span}" for number, span in enumerate(spans, 1)]
