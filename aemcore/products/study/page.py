"""Gathers what a study found, and saves its figures, its page and its recommendation."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from aemcore.config.study import Study
from aemcore.core.products import Deliver, Product
from aemcore.core.system import System
from aemcore.drawing.document import Block, Chapter, Document, Figure, Paragraph, Tabular
from aemcore.drawing.html import write_html
from aemcore.drawing.label import SurveyLabel
from aemcore.products.study.figures import FIGURE, setting_name
from aemcore.products.study.models import DISAGREEMENT, Findings, StartComparison
from aemcore.products.study.scores import (
    EQUAL_WITHIN,
    LARGEST_ERROR,
    NOTABLE_BIAS,
    Score,
    biased_gates,
    corner,
    recommend,
)
from aemcore.products.study.trials import BAND_PERIOD, GATES_IN_BAND, SOUNDING_PERIOD

PAGE = Product("study/index.html", "The study of the regularisation, for a browser.")
SETTING = Product("study/recommended.yaml", "The setting that the study recommends.")

logger = logging.getLogger(__name__)


def study_document(label: SurveyLabel, study: Study, findings: Findings) -> Document:
    system, scores, starts = findings.system, findings.scores, findings.starts
    lines = starts.reference.models.line
    count = len(np.unique(lines))
    scope = "part of the survey" if study.lines or study.area else "the whole survey"
    opening = Paragraph(
        f"The study inverted {scope} ({len(lines):,} soundings on {count} line{'s' * (count > 1)}) "
        "with each pair of a vertical and a lateral factor. A lower factor gives a smoother model."
    )
    sections = _figure("sections", "One line under each setting, on one colour scale.", wide=True)
    chapters = [
        Chapter("Recommendation", [*_recommendation(study, scores, findings.unfinished)]),
        Chapter("Misfit and roughness", _trade_off(scores)),
        Chapter("Gates and moments", [*_gates(system, recommend(scores))]),
        Chapter("Sections", [sections]),
        Chapter("Start models", _starts(study, starts)),
    ]
    return Document(label.text, "Study of the regularisation", [opening], chapters)


def _figure(name: str, caption: str, *, wide: bool = False) -> Figure:
    return Figure(FIGURE.name(name=name), caption, wide)


def yaml_line(score: Score) -> str:
    return f"smooth: {{vertical: {score.vertical}, lateral: {score.lateral}}}"


def _recommendation(
    study: Study, scores: Sequence[Score], unfinished: Sequence[Score]
) -> Iterator[Block]:
    chosen = recommend(scores)
    yield Paragraph("Put this line under “inversion:” in the survey's YAML:")
    yield Paragraph(yaml_line(chosen), notice=True)
    next_run = "reuses the study's inversion for any setting on this page"
    if study.lines or study.area:
        next_run = "inverts the whole survey with it"
    yield Paragraph(
        f"Of the settings that predict held-out gates within {100 * EQUAL_WITHIN:g} % of the best, "
        f"it has the tightest constraints. The next run {next_run}."
    )
    for name in ("vertical", "lateral"):
        tried, value = getattr(study, name), getattr(chosen, name)
        if len(tried) > 1 and value in (tried[0], tried[-1]):
            extreme, further = ("lowest", "lower") if value == tried[0] else ("highest", "higher")
            yield Paragraph(
                f"Its {name} factor is the {extreme} that was tried. To see whether a {further} "
                f"one does better, add it to study.{name}: only the new settings are inverted."
            )
    if unfinished:
        names = "; ".join(setting_name(score).lower() for score in unfinished)
        yield Paragraph(
            f"These inversions stopped at inversion.max_iterations, so their scores may be too "
            f"poor: {names}.",
            notice=True,
        )


def _trade_off(scores: Sequence[Score]) -> list[Block]:
    marks = {"recommended": recommend(scores), "corner": corner(scores)}
    rows = []
    for s in scores:
        measures = s.misfit, s.roughness, s.held_out_misfit, s.held_out_gate_misfit
        named = ", ".join(mark for mark, marked in marks.items() if marked is s)
        rows.append([s.vertical, s.lateral, *measures, named])
    formats = {"Vertical": "g", "Lateral": "g", "Misfit": ",.3f", "Roughness": ",.3f"}
    formats |= {"Held-out soundings": ",.3f", "Held-out gates": ",.3f", "": ""}
    caption = "The L-curve has no corner within this grid."
    if bend := marks["corner"]:
        caption = f"The L-curve has its corner at {setting_name(bend).lower()}."
    caption += " On the right, settings in the grey band count as equally good."
    return [
        Paragraph(
            "Misfit is the RMS error in standard deviations of the data, with no value counting "
            f"for more than {LARGEST_ERROR:g}. Roughness is the RMS difference of ln resistivity "
            "between adjacent layers and between linked soundings, without weights. Looser "
            "constraints fit noise as well as ground, so each setting was inverted again without "
            f"one sounding in {SOUNDING_PERIOD}, and without one in {BAND_PERIOD} of the others' "
            f"bands of {GATES_IN_BAND} gates, and was then made to predict those data."
        ),
        _figure("lcurve", caption, wide=True),
        Tabular.of("The settings. lcurve.csv holds the same numbers.", formats, rows),
    ]


def _gates(system: System, chosen: Score) -> Iterator[Block]:
    yield Paragraph(
        "Bias is a gate's mean of observed minus predicted, in standard deviations. Noise averages "
        "out, so a bias that stays under every setting points to the system's description: at the "
        "earliest gates to timing, waveform or filters, and at the latest to drift or culling."
    )
    fit, biased = chosen.gates, biased_gates(chosen.gates)
    if biased.any():
        yield Paragraph(
            f"{biased.sum()} of {np.count_nonzero(fit.count)} gates in use have a bias of over "
            f"{NOTABLE_BIAS:g} standard deviations, and more than chance would give.",
            notice=True,
        )
    yield _figure("gates", "Misfit and bias by gate. gates.csv holds the numbers.")
    rows = []
    for moment, gates in zip(system.moments, system.columns.values(), strict=True):
        count = np.array(fit.count[gates])
        if total := count.sum():
            misfit = np.sqrt(np.nansum(count * np.square(fit.misfit[gates])) / total)
            bias = np.nansum(count * np.array(fit.bias[gates])) / total
            numbers = [f"#{moment.gates[index].number}" for index in np.flatnonzero(biased[gates])]
            rows.append([moment.name, total, misfit, bias, ", ".join(numbers) or "none"])
    formats = {"Moment": "", "Values": ",.0f", "Misfit": ",.2f", "Bias": ",.2f", "Biased gates": ""}
    yield Tabular.of("Each moment under the recommended setting.", formats, rows)


def _starts(study: Study, starts: StartComparison) -> list[Block]:
    rows = [(z.name, z.layers, 100 * z.disagreeing, z.median_factor) for z in starts.zones()]
    apart = f"Over a factor of {DISAGREEMENT:g} apart (%)"
    formats = {"Depth": "", "Layers": ",.0f", apart: ".1f", "Median factor": ",.2f"}
    conductive, resistive, usual = (
        np.median(each.models.residual)
        for each in (starts.conductive, starts.resistive, starts.reference)
    )
    return [
        Paragraph(
            f"One setting ({setting_name(study.reference()).lower()}) was also inverted "
            f"from half-spaces of {study.conductive_start:g} and {study.resistive_start:g} Ω m. "
            f"Their median data residuals are {conductive:.2f} and {resistive:.2f}, against "
            f"{usual:.2f} from the survey's own start, whose DOI is the one shown. Where the two "
            "fit equally well and still disagree, the start decides the model and the data do not. "
            "If one fits clearly worse, its inversion stalled: try inversion.error_floors."
        ),
        Tabular.of("How far the two models lie apart.", formats, rows),
        _figure("start_sections", "The two models. Nothing is faded below the DOI.", wide=True),
        _figure("start_ratio", "Their ratio: white where they agree.", wide=True),
        _figure("start_profile", "The factor between them at each depth, over all soundings."),
        _figure("start_map", "The share of each sounding's layers above its DOI that disagree."),
    ]


def save_page(label: SurveyLabel, study: Study, findings: Findings, deliver: Deliver) -> None:
    """Save the page, whose figures must have been drawn, and the recommended setting as YAML."""
    page = deliver(PAGE).path
    write_html(study_document(label, study, findings), page, "study", page.parents[1].joinpath)
    setting = yaml_line(recommend(findings.scores))
    deliver(SETTING).path.write_text(f"inversion:\n  {setting}\n", encoding="utf-8", newline="\n")
    logger.info("recommended, under `inversion`: %s", setting)
