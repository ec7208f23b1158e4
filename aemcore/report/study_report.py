"""Gathers what a study found, and saves its figures, its page and its recommendation."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aemcore.config.figures import ColourScale
from aemcore.config.study import Study
from aemcore.figures import study_curves, study_sections
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.inversion import read_solution, read_summary
from aemcore.report import study_page as page
from aemcore.report.html import write_html
from aemcore.study.choice import recommend
from aemcore.study.scores import Score
from aemcore.study.shown_models import models_with_doi, section_line
from aemcore.study.starts import StartComparison
from aemcore.system import System
from aemcore.tables import ModelSet, Soundings

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Findings:
    system: System
    scores: Sequence[Score]
    unfinished: Sequence[Score]  # the settings whose inversions did not converge
    starts: StartComparison
    line: int  # the one that the sections show
    on_line: Sequence[ModelSet]  # that line's models, for each of the scores


def read_findings(
    study: Study,
    system: System,
    soundings: Soundings,
    scores: Sequence[Score],
    inverted: Sequence[Path],
    starts: Sequence[Path],
) -> Findings:
    """``scores`` and the folders in ``inverted`` follow ``study.grid()``.

    ``starts`` are the folders of the inversions from the conductive and the resistive start.
    """

    def read_models(folder: Path, line: int | None = None) -> ModelSet:
        solution, summary = read_solution(folder), read_summary(folder)
        if line is not None:
            solution = solution.take(soundings.line[solution.row] == line)
        thickness = np.array(summary.thickness)
        return models_with_doi(system, soundings, solution, thickness, summary.total_residual)

    reference = inverted[study.grid().index(study.reference())]
    comparison = StartComparison(*(read_models(folder) for folder in (*starts, reference)))
    line = section_line(study.section_line, comparison.reference.models.line)
    unfinished = [
        score
        for score, folder in zip(scores, inverted, strict=True)
        if not read_summary(folder).converged
    ]
    on_line = [read_models(folder, line) for folder in inverted]
    return Findings(system, scores, unfinished, comparison, line, on_line)


def draw_findings(
    label: SurveyLabel, findings: Findings, colours: ColourScale, path_of: Callable[[str], Path]
) -> None:
    """Save the figures of the study's page."""
    scores, starts = findings.scores, findings.starts
    key, chosen = resistivity_key(resolve_scale(colours, starts.reference)), recommend(scores)
    by_name = {
        page.setting_name(score) + " (recommended)" * (score is chosen): models
        for score, models in zip(scores, findings.on_line, strict=True)
    }
    study_curves.draw_l_curve(label, scores, path_of(page.L_CURVE))
    study_curves.draw_gate_fit(label, findings.system, scores, path_of(page.GATE_FIT))
    study_curves.draw_start_profile(label, starts, path_of(page.START_PROFILE))
    drawing = study_sections.StudyLine(label, starts.reference.models, findings.line)
    drawing.draw_settings(by_name, key, path_of(page.SECTIONS))
    drawing.draw_starts(starts, key, path_of(page.START_SECTIONS))
    drawing.draw_start_ratio(starts, path_of(page.START_RATIO))
    study_sections.draw_start_map(label, starts, path_of(page.START_MAP))


def save_page(
    label: SurveyLabel, study: Study, findings: Findings, path_of: Callable[[str], Path]
) -> None:
    """Save the page, whose figures must have been drawn, and the recommended setting as YAML."""
    document = page.study_document(
        label, study, findings.system, findings.scores, findings.starts, findings.unfinished
    )
    write_html(document, path_of(page.HTML_FILE), page.FOLDER, path_of)
    setting = page.yaml_line(recommend(findings.scores))
    path_of(page.YAML_FILE).write_text(f"inversion:\n  {setting}\n", encoding="utf-8", newline="\n")
    logger.info("recommended, under `inversion`: %s", setting)
