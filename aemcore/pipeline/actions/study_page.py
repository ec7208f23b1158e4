"""Draws a study's figures and writes its page."""

import logging
from pathlib import Path

import numpy as np

from aemcore.config.figures import ColourScale
from aemcore.config.study import Study
from aemcore.figures import study_curves, study_sections
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_with_system
from aemcore.formats.store.inversion import read_solution, read_summary
from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments
from aemcore.pipeline.actions.study_scores import read_scores
from aemcore.pipeline.job import Job
from aemcore.report import study_page as page
from aemcore.report.html import write_html
from aemcore.study.choice import recommend
from aemcore.study.starts import StartComparison
from aemcore.system import System
from aemcore.tables import Integers, Models, ModelSet, Soundings

logger = logging.getLogger(__name__)


def write_study(
    job: Job,
    *,
    label: SurveyLabel,
    study: Study,
    colours: ColourScale,
    soundings: Path,
    scores: Path,
    inverted: list[Path],
    starts: list[Path],
) -> None:
    """``inverted`` follows ``study.grid()``. ``starts`` are the conductive and the resistive."""
    system, table = read_with_system(soundings)
    scored = read_scores(scores)
    conductive, resistive, reference = (
        _model_set(system, table, folder)
        for folder in (*starts, inverted[study.grid().index(study.reference())])
    )
    comparison = StartComparison(conductive, resistive, reference)
    line = _section_line(study.section_line, reference.models.line)
    key = resistivity_key(resolve_scale(colours, reference))
    chosen = recommend(scored)
    on_line = {
        page.setting_name(score) + " (recommended)" * (score is chosen): _model_set(
            system, table, folder, line
        )
        for score, folder in zip(scored, inverted, strict=True)
    }

    study_curves.draw_l_curve(label, scored, job.result(page.L_CURVE))
    study_curves.draw_gate_fit(label, system, scored, job.result(page.GATE_FIT))
    study_curves.draw_start_profile(label, comparison, job.result(page.START_PROFILE))
    drawing = study_sections.StudyLine(label, reference.models, line)
    drawing.draw_settings(on_line, key, job.result(page.SECTIONS))
    drawing.draw_starts(comparison, key, job.result(page.START_SECTIONS))
    drawing.draw_start_ratio(comparison, job.result(page.START_RATIO))
    study_sections.draw_start_map(label, comparison, job.result(page.START_MAP))

    unfinished = [
        score
        for score, folder in zip(scored, inverted, strict=True)
        if not read_summary(folder).converged
    ]
    document = page.study_document(label, study, system, scored, comparison, unfinished)
    write_html(document, job.result(page.HTML_FILE), page.FOLDER, job.result)
    job.result(page.YAML_FILE).write_text(
        f"inversion:\n  {page.yaml_line(chosen)}\n", encoding="utf-8", newline="\n"
    )
    logger.info("recommended, under `inversion`: %s", page.yaml_line(chosen))


def _section_line(wanted: int | None, lines: Integers) -> int:
    numbers, counts = np.unique(lines, return_counts=True)
    fullest = int(numbers[counts.argmax()])
    if wanted is None or wanted in numbers:
        return fullest if wanted is None else wanted
    logger.warning(
        "`study.section_line` %d has no model in the study, so line %d is shown.", wanted, fullest
    )
    return fullest


def _model_set(
    system: System, soundings: Soundings, inverted: Path, line: int | None = None
) -> ModelSet:
    """An inversion's models with their DOI, without the costly rest of an appraisal."""
    solution, summary = read_solution(inverted), read_summary(inverted)
    if line is not None:
        solution = solution.take(soundings.line[solution.row] == line)
    table, thickness = soundings.take(solution.row), np.array(summary.thickness)
    earths = solution.resistivity, thickness, solution.altitude
    conservative, standard = investigate(Instruments(system, table.time), *earths, solution.used)
    places = ("line", "fid", "time", "easting", "northing", "elevation")
    models = Models(
        **{name: getattr(table, name) for name in places},
        record=solution.row + 1,
        input_altitude=table.altitude,
        altitude=solution.altitude,
        altitude_std=np.broadcast_to(np.nan, len(table)),
        resistivity=solution.resistivity,
        resistivity_std=np.broadcast_to(np.nan, solution.resistivity.shape),
        gate_count=solution.used.sum(axis=1),
        segments=np.zeros(len(table), dtype=np.int64),
        residual=solution.residual,
        doi_conservative=conservative,
        doi_standard=standard,
        flagged=solution.flagged,
    )
    return ModelSet(
        kind="smooth",
        thickness=thickness,
        models=models,
        total_residual=summary.total_residual,
        system=system,
    )
