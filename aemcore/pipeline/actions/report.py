"""Gathers a run into its report, as HTML and as PDF."""

import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from aemcore.errors import InputError
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.inversion import read_summary
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job
from aemcore.pipeline.store import RESULTS, Entry, read_entry
from aemcore.report import layout
from aemcore.report.document import Chapter, Document, Paragraph
from aemcore.report.fragments import read_fragment
from aemcore.report.html import write_html
from aemcore.report.inversion_chapters import inversion_chapter, summary
from aemcore.report.pdf import write_pdf
from aemcore.report.pdf_parts import missing_characters
from aemcore.report.processing_chapter import processing_chapter
from aemcore.report.run_chapters import files_chapter, settings_chapter, warnings_chapter
from aemcore.report.survey_chapters import survey_chapter, system_chapter
from aemcore.tables import ModelSet

logger = logging.getLogger(__name__)

SYNTHETIC = (
    "This survey is simulated. Its data are synthetic, computed from an invented earth, and "
    "nothing in this report describes real ground."
)


def write_report(
    job: Job,
    *,
    label: SurveyLabel,
    release: str,
    models: list[Path],
    soundings: Path | None,
    altitude_check: Path | None,
    settings: list[tuple[str, str]],
    fragments: list[Path],
    entries: dict[str, Path],
) -> None:
    """``fragments`` add their chapters. ``entries`` give the warnings, files and pictures."""
    stored = {folder: _entry(folder) for folder in entries.values()}
    files = {
        file: folder / RESULTS / file for folder, entry in stored.items() for file in entry.results
    }
    warnings = sorted({text for entry in stored.values() for text in entry.warnings})
    model_sets = [read_model_set(folder) for folder in models]
    sharp = read_summary(models[-1]).sharp if soundings else None

    opening = [Paragraph(SYNTHETIC, notice=True)] if label.synthetic else []
    opening.append(summary(model_sets[0]))
    if warnings:
        count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
        opening.append(Paragraph(f"The run gave {count}: see the first chapter.", notice=True))
    chapters = [
        warnings_chapter(warnings),
        *_data_chapters(label, release, model_sets, soundings, altitude_check),
        inversion_chapter(model_sets, _histories(model_sets, models), sharp),
        files_chapter(files),
        settings_chapter(settings),
        *(chapter for folder in fragments for chapter in read_fragment(folder)),
    ]
    subtitle = f"Airborne electromagnetic survey report, release {release}"
    document = Document(label.text, subtitle, opening, chapters)

    if missing := missing_characters(label.name + "".join(value for _, value in settings)):
        logger.warning(
            "The font of the figures and the PDF has no '%s', so they show boxes instead. "
            "Spell the names in the survey's YAML in Latin, Greek or Cyrillic letters.",
            missing,
        )
    write_html(document, job.result(layout.HTML_FILE), layout.REPORT_FOLDER, files.__getitem__)
    write_pdf(document, job.result(layout.PDF_FILE), files.__getitem__)


def _entry(folder: Path) -> Entry:
    entry = read_entry(folder)
    if entry is None:
        raise InputError(f"{folder}: changed during the run. Give the same command again.")
    return entry


def _data_chapters(
    label: SurveyLabel,
    release: str,
    model_sets: list[ModelSet],
    soundings: Path | None,
    altitude_check: Path | None,
) -> Iterator[Chapter]:
    first = model_sets[0]
    stacked = read_soundings(soundings) if soundings else None
    survey = first.models if stacked is None else stacked
    yield survey_chapter(label, release, survey, model_sets)
    if first.system is not None:
        yield system_chapter(first.system)
    if soundings is not None:
        yield processing_chapter(
            culling=_rows(soundings, "culling.csv"),
            rounds=_rows(soundings, "qc_rounds.csv"),
            over_target=_rows(soundings, "over_target.csv"),
            altitudes=_rows(altitude_check, "altitude_check.csv"),
        )


def _histories(model_sets: list[ModelSet], folders: list[Path]) -> dict[str, pd.DataFrame]:
    tables = (_rows(folder, "convergence.csv") for folder in folders)
    return {ms.kind: table for ms, table in zip(model_sets, tables, strict=True) if len(table)}


def _rows(folder: Path | None, name: str) -> pd.DataFrame:
    """A table of an entry. It is empty where the run had no such step."""
    if folder is None or not (folder / name).is_file():
        return pd.DataFrame()
    return pd.read_csv(folder / name)
