"""Puts the survey's report together, and saves it as HTML and as PDF."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from aemcore.config.inversion import Sharp
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.inversion import read_summary
from aemcore.formats.store.parquet import read_model_set
from aemcore.formats.store.run_tables import read_histories, read_run_table
from aemcore.report import layout
from aemcore.report.document import Chapter, Document, Paragraph
from aemcore.report.html import write_html
from aemcore.report.inversion_chapters import inversion_chapter, summary
from aemcore.report.pdf import write_pdf
from aemcore.report.pdf_parts import missing_characters
from aemcore.report.processing_chapter import processing_chapter
from aemcore.report.run_chapters import files_chapter, settings_chapter, warnings_chapter
from aemcore.report.survey_chapters import survey_chapter, system_chapter
from aemcore.tables import ModelSet, Soundings

logger = logging.getLogger(__name__)

SYNTHETIC = (
    "This survey is simulated. Its data are synthetic, computed from an invented earth, and "
    "nothing in this report describes real ground."
)


@dataclass(frozen=True, eq=False)
class Run:
    """What the report's main text describes. Imported models come without the processing."""

    model_sets: list[ModelSet]  # the smooth one first
    histories: dict[str, pd.DataFrame]  # the iterations, by kind of model
    soundings: Soundings | None = None
    sharp: Sharp | None = None  # the constraints that the sharp inversion ended on
    processing: Chapter | None = None


def read_run(models: list[Path], soundings: Path | None, altitude_check: Path | None) -> Run:
    """From the folders of a run's entries."""
    model_sets = [read_model_set(folder) for folder in models]
    histories = read_histories(model_sets, models)
    if soundings is None:
        return Run(model_sets, histories)
    processing = processing_chapter(
        culling=read_run_table(soundings, "culling.csv"),
        rounds=read_run_table(soundings, "qc_rounds.csv"),
        over_target=read_run_table(soundings, "over_target.csv"),
        altitudes=read_run_table(altitude_check, "altitude_check.csv"),
    )
    sharp = read_summary(models[-1]).sharp
    return Run(model_sets, histories, read_soundings(soundings), sharp, processing)


def survey_document(
    label: SurveyLabel,
    release: str,
    run: Run,
    warnings: list[str],
    files: Iterable[str],
    settings: list[tuple[str, str]],
    further: Iterable[Chapter],
) -> Document:
    """``files`` are relative to `results/`. The ``further`` chapters come last."""
    opening = [Paragraph(SYNTHETIC, notice=True)] if label.synthetic else []
    opening.append(summary(run.model_sets[0]))
    if warnings:
        count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
        opening.append(Paragraph(f"The run gave {count}: see the first chapter.", notice=True))
    chapters = [
        warnings_chapter(warnings),
        *_data_chapters(label, release, run),
        inversion_chapter(run.model_sets, run.histories, run.sharp),
        files_chapter(files),
        settings_chapter(settings),
        *further,
    ]
    if missing := missing_characters(label.name + "".join(value for _, value in settings)):
        logger.warning(
            "The font of the figures and the PDF has no '%s', so they show boxes instead. "
            "Spell the names in the survey's YAML in Latin, Greek or Cyrillic letters.",
            missing,
        )
    subtitle = f"Airborne electromagnetic survey report, release {release}"
    return Document(label.text, subtitle, opening, chapters)


def save_report(
    document: Document, pictures: Mapping[str, Path], path_of: Callable[[str], Path]
) -> None:
    """``pictures`` says where the file of each figure lies."""
    write_html(document, path_of(layout.HTML_FILE), layout.REPORT_FOLDER, pictures.__getitem__)
    write_pdf(document, path_of(layout.PDF_FILE), pictures.__getitem__)


def _data_chapters(label: SurveyLabel, release: str, run: Run) -> Iterator[Chapter]:
    first = run.model_sets[0]
    survey = first.models if run.soundings is None else run.soundings
    yield survey_chapter(label, release, survey, run.model_sets)
    if first.system is not None:
        yield system_chapter(first.system)
    if run.processing is not None:
        yield run.processing
