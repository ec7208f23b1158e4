"""Draws a study's figures and writes its page."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.study import Study
from aemcore.core.stored import read_with_system
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.study.models import read_findings
from aemcore.products.study.page import draw_findings, save_page
from aemcore.products.study.scores import read_scores


@script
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
    findings = read_findings(study, system, table, read_scores(scores), inverted, starts)
    draw_findings(label, findings, colours, job.deliver)
    save_page(label, study, findings, job.deliver)
