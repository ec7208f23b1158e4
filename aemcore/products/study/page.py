"""A study's page, with its graphs, its pictures of the ground and its recommendation."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from aemcore.config.figures import ColourScale
from aemcore.config.inversion import Smooth
from aemcore.config.study import Study
from aemcore.core.products import Deliver, Product
from aemcore.core.system import System
from aemcore.core.tables import ModelSet
from aemcore.drawing.colours import (
    BLUE,
    FAINT,
    GREEN,
    GUIDE,
    INK,
    MUTED,
    ORANGE,
    SERIES,
    VERMILION,
    ColourKey,
    resistivity_key,
    resolve_scale,
    set_time_axis,
)
from aemcore.drawing.document import Block, Chapter, Document, Figure, Paragraph, Tabular
from aemcore.drawing.html import write_html
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.drawing.section_panel import DOI_STYLE
from aemcore.drawing.section_sheet import DOI_LEGEND, LOWEST_STACK, SectionSheet
from aemcore.drawing.sheet import Box, Sheet
from aemcore.products.sections.lines import flight_lines
from aemcore.products.study.models import DISAGREEMENT, Findings, StartComparison
from aemcore.products.study.scores import (
    BAND_PERIOD,
    EQUAL_WITHIN,
    GATES_IN_BAND,
    LARGEST_ERROR,
    NOTABLE_BIAS,
    SOUNDING_PERIOD,
    Score,
    biased_gates,
    corner,
    l_curve,
    recommend,
)

FIGURE = Product("study/{name}.png", "A figure of the study's page.")

COLOURS = (*SERIES, MUTED)  # of the lateral factors
MARKERS = "os^DvPX"  # of the vertical factors
RING: dict[str, Any] = {"linestyle": "", "markersize": 13, "mfc": "none", "markeredgewidth": 1.2}
MICROSECONDS = 1e6
PROFILE_PERCENTILES = (10, 50, 90)
PROFILE_WIDTHS = (3.0, 100.0)  # the factor axis ends between these
FACTOR_TICKS = (1, 1.5, 2, 3, 5, 10, 20, 50, 100)

LOWEST_PANEL = 1.15  # inches
LARGEST_FACTOR = 10.0  # the end of the ratio's colour scale
# The palette's darkest ends would hide the DOI.
RATIO_COLOURS = ListedColormap(colormaps["PuOr_r"](np.linspace(0.17, 0.83, 255)))
RATIO_KEY = ColourKey(
    RATIO_COLOURS, LogNorm(1 / LARGEST_FACTOR, LARGEST_FACTOR), "Ratio of resistivities"
)
SHARE_KEY = ColourKey(colormaps["cividis_r"], Normalize(0, 50), "Layers that disagree (%)", "max")

PAGE = Product("study/index.html", "The study of the regularisation, for a browser.")
SETTING = Product("study/recommended.yaml", "The setting that the study recommends.")

logger = logging.getLogger(__name__)


def setting_name(setting: Score | Smooth) -> str:
    return f"Vertical {setting.vertical:g}, lateral {setting.lateral:g}"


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
    draw_l_curve(label, scores, path_of("lcurve"))
    draw_gate_fit(label, findings.system, scores, path_of("gates"))
    draw_start_profile(label, starts, path_of("start_profile"))
    line, reference = findings.line, starts.reference
    draw = partial(draw_line, label, findings)
    draw(by_name, key, f"Line {line} under each setting", path_of("sections"), is_faded=True)
    both = {
        "From the conductive start": starts.conductive,
        "From the resistive start": starts.resistive,
    }
    draw(both, key, f"Line {line}: from two start models", path_of("start_sections"))
    ratio = replace(reference, models=replace(reference.models, resistivity=starts.ratio))
    shown, title = {"Resistive start over conductive start": ratio}, "where the start models matter"
    draw(shown, RATIO_KEY, f"Line {line}: {title}", path_of("start_ratio"))
    draw_start_map(label, starts, path_of("start_map"))


def draw_l_curve(label: SurveyLabel, scores: Sequence[Score], path: Path) -> None:
    """Save the misfit of the inverted and of the held-out data against roughness."""
    with Sheet(label, 11.0, 4.7) as sheet:
        fitted = sheet.axes(Box(0.8, 0.6, 3.85, 3.1), title="L-curve", ylabel="Misfit")
        blind = sheet.axes(Box(5.45, 0.6, 3.85, 3.1), title="Held-out gates", ylabel="Misfit")
        front = l_curve(scores)
        line = [score.roughness for score in front], [score.misfit for score in front]
        fitted.plot(*line, color=FAINT, linewidth=4, solid_capstyle="round", label="L-curve")
        for axes, measure in ((fitted, "misfit"), (blind, "held_out_gate_misfit")):
            _draw_settings(axes, scores, measure)
        if bend := corner(scores):
            fitted.plot(bend.roughness, bend.misfit, marker="s", color=INK, label="Corner", **RING)
        lowest = min(score.held_out_gate_misfit for score in scores)
        blind.axhspan(lowest, lowest * (1 + EQUAL_WITHIN), color=FAINT, alpha=0.4, linewidth=0)
        for axes in (fitted, blind):
            _label_narrow_log_axes(axes)
        handles, _ = fitted.get_legend_handles_labels()
        sheet.legend(9.55, 3.65, handles, labelspacing=0.9)
        sheet.save(path, "Misfit against roughness", f"{len(scores)} settings")


def draw_gate_fit(label: SurveyLabel, system: System, scores: Sequence[Score], path: Path) -> None:
    """Save each gate's misfit and bias, for the recommended setting over the others."""
    chosen = recommend(scores)
    biased = biased_gates(chosen.gates)
    width = max(8.0, 2.5 * len(system.moments))
    pitch = (width - 0.2) / len(system.moments)
    with Sheet(label, width, 5.6) as sheet:
        for quantity, bottom, guide in (("misfit", 2.85, 1.0), ("bias", 0.8, 0.0)):
            first = None
            for column, (name, gates) in enumerate(system.columns.items()):
                box = Box(0.7 + pitch * column, bottom, pitch - 0.7, 1.75)
                axes = sheet.axes(box, sharey=first, ylabel=f"{name} {quantity} (std)")
                first = first or axes
                times = system.gate_times[gates] * MICROSECONDS
                for score in scores:
                    axes.plot(times, getattr(score.gates, quantity)[gates], color=FAINT, lw=0.7)
                values = np.array(getattr(chosen.gates, quantity))[gates]
                axes.plot(times, values, "o-", color=BLUE, markersize=3)
                axes.axhline(guide, **GUIDE)
                axes.grid(True)
                set_time_axis(axes, times)
                if quantity == "bias":
                    axes.axhspan(-NOTABLE_BIAS, NOTABLE_BIAS, color=GREEN, alpha=0.08, linewidth=0)
                    axes.plot(times[biased[gates]], values[biased[gates]], "o", color=VERMILION)
                else:
                    axes.set_xlabel("")
        footer = "Blue: the recommended setting. Grey: the others. Red: gates with a notable bias."
        sheet.save(path, "Misfit and bias of each gate", footer=footer)


def draw_start_profile(label: SurveyLabel, comparison: StartComparison, path: Path) -> None:
    """Save the spread of the factor between the two models at each depth, beside the DOIs."""
    reference = comparison.reference
    low, median, high = np.percentile(comparison.factor, PROFILE_PERCENTILES, axis=0)
    edges = np.append(reference.tops, reference.tops[-1] + reference.thickness[-1])
    depths = {"Conservative": reference.models.doi_conservative}
    depths["Standard"] = reference.models.doi_standard
    with Sheet(label, 8.0, 4.6) as sheet:
        axes = sheet.axes(Box(0.8, 0.6, 4.6, 3.15), xscale="log", ylabel="Depth (m)")
        steps: dict[str, Any] = {"edges": edges, "orientation": "horizontal", "color": BLUE}
        axes.stairs(high, baseline=low, fill=True, alpha=0.2, label="80 % of the models", **steps)
        axes.stairs(median, baseline=None, label="Median", **steps)
        axes.axvline(DISAGREEMENT, label=f"Factor of {DISAGREEMENT:g}", **GUIDE)
        for (name, doi), colour in zip(depths.items(), (GREEN, ORANGE), strict=True):
            axes.axhline(np.median(doi), color=colour, linestyle="--", label=f"{name} DOI, median")
        widest = np.clip(high.max() * DISAGREEMENT, *PROFILE_WIDTHS)
        axes.set_ylim(axes.get_ylim()[1], 0)
        axes.set_xticks(FACTOR_TICKS, labels=[f"{tick:g}" for tick in FACTOR_TICKS])
        axes.set(xlim=(1, widest), xlabel="Factor between the two resistivities")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
        sheet.save(path, "The start model's effect with depth")


def _draw_settings(axes: Axes, scores: Sequence[Score], measure: str) -> None:
    colours = dict(zip(sorted({score.lateral for score in scores}), cycle(COLOURS)))
    markers = dict(zip(sorted({score.vertical for score in scores}), cycle(MARKERS)))
    for lateral, colour in colours.items():
        family = [score for score in scores if score.lateral == lateral]
        x, y = [score.roughness for score in family], [getattr(score, measure) for score in family]
        axes.plot(x, y, color=colour, linewidth=0.8, label=f"Lateral {lateral:g}")
        for score, *point in zip(family, x, y, strict=True):
            axes.plot(*point, marker=markers[score.vertical], color=colour, markersize=5)
    for vertical, marker in markers.items():
        axes.plot([], [], marker, color=INK, markersize=5, label=f"Vertical {vertical:g}")
    chosen = recommend(scores)
    point = [chosen.roughness, getattr(chosen, measure)]
    axes.plot(*point, marker="o", color=VERMILION, label="Recommended", **RING)


def _label_narrow_log_axes(axes: Axes) -> None:
    """An L-curve seldom spans a decade, so its logarithmic axes get round, linear ticks."""
    axes.set(xscale="log", yscale="log", xlabel="Roughness")
    axes.margins(0.08)
    axes.grid(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter("{x:g}")


def draw_line(
    label: SurveyLabel,
    findings: Findings,
    shown: Mapping[str, ModelSet],
    key: ColourKey,
    title: str,
    path: Path,
    *,
    is_faded: bool = False,
) -> None:
    """The study's line, as other inversions of the same soundings see it.

    Unless it ``is_faded``, what lies below the reference's DOI is the point, and is shown in full.
    """
    reference = findings.starts.reference
    flown = flight_lines(reference.models)[findings.line]
    own, *others = (section for _, section in flown.place([reference, *shown.values()]))
    sections = dict(zip(shown, others, strict=True))
    heights = dict.fromkeys(sections, max(LOWEST_PANEL, LOWEST_STACK / len(sections)))
    legend = DOI_LEGEND
    if not is_faded:
        sections = {name: replace(one, doi=one.doi * np.nan) for name, one in sections.items()}
        legend = Line2D([], [], label="Standard DOI", **DOI_STYLE)
    with SectionSheet(label, reference.models, key, heights, [legend]) as sheet:
        flown.begin(sheet)
        footer = sheet.show_sections(sections)
        for panel in () if is_faded else sheet.panels.values():
            panel.plot(*own.stroke(own.ground - own.doi), **DOI_STYLE)
        sheet.save(path, title, footer=footer)


def draw_start_map(label: SurveyLabel, comparison: StartComparison, path: Path) -> None:
    models, shares = comparison.reference.models, 100 * comparison.share_above_doi()
    with MapSheet(label, Extent.of(models)) as sheet:
        sheet.show_points(models.easting, models.northing, shares, SHARE_KEY)
        sheet.save_map(path, "The start model's effect above the standard DOI")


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
