"""Gathers what a study found, and saves its figures, its page and its recommendation."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from aemcore.config.figures import ColourScale
from aemcore.config.inversion import Smooth
from aemcore.config.study import Study
from aemcore.core.flown import coil_of
from aemcore.core.products import Deliver, Product
from aemcore.core.system import System
from aemcore.core.tables import ModelSet, Soundings
from aemcore.drawing.colours import resolve_scale
from aemcore.drawing.document import (
    Block,
    Chapter,
    Document,
    Figure,
    Paragraph,
    Tabular,
    number_cell,
)
from aemcore.drawing.html import write_html
from aemcore.drawing.keys import resistivity_key
from aemcore.drawing.label import SurveyLabel
from aemcore.inversion.stored import read_solution, read_summary
from aemcore.products.study import figures
from aemcore.products.study.models import (
    DISAGREEMENT,
    StartComparison,
    models_with_doi,
    section_line,
)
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
FIGURE = Product("study/{name}.png", "A figure of the study's page.")

logger = logging.getLogger(__name__)


def study_document(label: SurveyLabel, study: Study, findings: "Findings") -> Document:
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


def setting_name(setting: Score | Smooth) -> str:
    return f"Vertical {setting.vertical:g}, lateral {setting.lateral:g}"


def yaml_line(score: Score) -> str:
    return f"smooth: {{vertical: {score.vertical}, lateral: {score.lateral}}}"


def _recommendation(
    study: Study, scores: Sequence[Score], unfinished: Sequence[Score]
) -> Iterator[Block]:
    chosen = recommend(scores)
    yield Paragraph("Put this line under “inversion:” in the survey's YAML:")
    yield Paragraph(yaml_line(chosen), notice=True)
    yield Paragraph(
        f"Of the settings that predict held-out gates within {100 * EQUAL_WITHIN:g} % of the best, "
        "it has the tightest constraints. "
        + (
            "The next run inverts the whole survey with it."
            if study.lines or study.area
            else "The next run reuses the study's inversion for any setting on this page."
        )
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
    rows = [
        [
            f"{s.vertical:g}",
            f"{s.lateral:g}",
            *(
                number_cell(value, 3)
                for value in (s.misfit, s.roughness, s.held_out_misfit, s.held_out_gate_misfit)
            ),
            ", ".join(mark for mark, marked in marks.items() if marked is s),
        ]
        for s in scores
    ]
    header = ["Vertical", "Lateral", "Misfit", "Roughness", "Held-out soundings", "Held-out gates"]
    bend = marks["corner"]
    return [
        Paragraph(
            "Misfit is the RMS error in standard deviations of the data, with no value counting "
            f"for more than {LARGEST_ERROR:g}. Roughness is the RMS difference of ln resistivity "
            "between adjacent layers and between linked soundings, without weights. Looser "
            "constraints fit noise as well as ground, so each setting was inverted again without "
            f"one sounding in {SOUNDING_PERIOD}, and without one in {BAND_PERIOD} of the others' "
            f"bands of {GATES_IN_BAND} gates, and was then made to predict those data."
        ),
        _figure(
            "lcurve",
            (
                f"The L-curve has its corner at {setting_name(bend).lower()}. "
                if bend
                else "The L-curve has no corner within this grid. "
            )
            + "On the right, settings in the grey band count as equally good.",
            wide=True,
        ),
        Tabular("The settings. lcurve.csv holds the same numbers.", [*header, ""], rows),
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
            numbers = [str(moment.gates[index].number) for index in np.flatnonzero(biased[gates])]
            cells = number_cell(total), number_cell(misfit, 2), number_cell(bias, 2)
            rows.append([moment.name, *cells, ", ".join(f"#{n}" for n in numbers) or "none"])
    header = ["Moment", "Values", "Misfit", "Bias", "Biased gates"]
    yield Tabular("Each moment under the recommended setting.", header, rows)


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
    return Findings(coil_of(system).system, scores, unfinished, comparison, line, on_line)


def draw_findings(
    label: SurveyLabel, findings: Findings, colours: ColourScale, deliver: Deliver
) -> None:
    """Save the figures of the study's page."""

    def path_of(name: str) -> Path:
        return deliver(FIGURE, name=name).path

    scores, starts = findings.scores, findings.starts
    key, chosen = resistivity_key(resolve_scale(colours, starts.reference)), recommend(scores)
    by_name = {
        setting_name(score) + " (recommended)" * (score is chosen): models
        for score, models in zip(scores, findings.on_line, strict=True)
    }
    figures.draw_l_curve(label, scores, path_of("lcurve"))
    figures.draw_gate_fit(label, findings.system, scores, path_of("gates"))
    figures.draw_start_profile(label, starts, path_of("start_profile"))
    line, reference = findings.line, starts.reference
    draw = partial(figures.draw_line, label, line, reference)
    draw(by_name, key, f"Line {line} under each setting", path_of("sections"), is_faded=True)
    both = {
        "From the conductive start": starts.conductive,
        "From the resistive start": starts.resistive,
    }
    draw(both, key, f"Line {line}: from two start models", path_of("start_sections"))
    ratio = replace(reference, models=replace(reference.models, resistivity=starts.ratio))
    shown, title = {"Resistive start over conductive start": ratio}, "where the start models matter"
    draw(shown, figures.RATIO_KEY, f"Line {line}: {title}", path_of("start_ratio"))
    figures.draw_start_map(label, starts, path_of("start_map"))


def save_page(label: SurveyLabel, study: Study, findings: Findings, deliver: Deliver) -> None:
    """Save the page, whose figures must have been drawn, and the recommended setting as YAML."""
    page = deliver(PAGE).path
    write_html(study_document(label, study, findings), page, "study", page.parents[1].joinpath)
    setting = yaml_line(recommend(findings.scores))
    deliver(SETTING).path.write_text(f"inversion:\n  {setting}\n", encoding="utf-8", newline="\n")
    logger.info("recommended, under `inversion`: %s", setting)
