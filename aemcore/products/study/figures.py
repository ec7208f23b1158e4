"""A study's graphs and its pictures of the ground."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from aemcore.core.system import System
from aemcore.core.tables import Models, ModelSet
from aemcore.drawing.keys import ColourKey, set_time_axis
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.drawing.section_panel import DOI_STYLE, Section
from aemcore.drawing.section_sheet import SectionSheet
from aemcore.drawing.sheet import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    VERMILION,
    Box,
    Sheet,
)
from aemcore.drawing.tracks import distance_along, runs_backwards, usual_spacing
from aemcore.products.study.models import DISAGREEMENT, StartComparison
from aemcore.products.study.scores import (
    EQUAL_WITHIN,
    NOTABLE_BIAS,
    Score,
    biased_gates,
    corner,
    l_curve,
    recommend,
)

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, MUTED)  # of the lateral factors
MARKERS = "os^DvPX"  # of the vertical factors
RING: dict[str, Any] = {"linestyle": "", "markersize": 13, "mfc": "none", "markeredgewidth": 1.2}
GUIDE: dict[str, Any] = {"color": MUTED, "linewidth": 0.6, "linestyle": ":"}
MICROSECONDS = 1e6
PROFILE_PERCENTILES = (10, 50, 90)
PROFILE_WIDTHS = (3.0, 100.0)  # the factor axis ends between these
FACTOR_TICKS = (1, 1.5, 2, 3, 5, 10, 20, 50, 100)

LOWEST_PANEL, LOWEST_STACK = 1.15, 3.6  # inches; the stack must hold the locator and colour bar
LARGEST_FACTOR = 10.0  # the end of the ratio's colour scale
# The palette's darkest ends would hide the DOI.
RATIO_COLOURS = ListedColormap(colormaps["PuOr_r"](np.linspace(0.17, 0.83, 255)))
RATIO_KEY = ColourKey(
    RATIO_COLOURS, LogNorm(1 / LARGEST_FACTOR, LARGEST_FACTOR), "Ratio of resistivities"
)
SHARE_KEY = ColourKey(colormaps["cividis_r"], Normalize(0, 50), "Layers that disagree (%)", "max")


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
        place = (9.45 / sheet.width, 3.75 / sheet.height)
        sheet.figure.legend(
            handles=handles, loc="upper left", bbox_to_anchor=place, labelspacing=0.9
        )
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


class StudyLine:
    """Draws one flight line of ``models``, as other inversions of the same soundings see it."""

    def __init__(self, label: SurveyLabel, models: Models, number: int) -> None:
        self._label, self._models, self._number = label, models, number
        line = models.take(models.line == number)
        self._order = slice(None, None, -1 if runs_backwards(line.easting, line.northing) else 1)
        self._path = line.easting[self._order], line.northing[self._order]
        self._distance, self._spacing = distance_along(*self._path), usual_spacing(models)

    def draw_settings(self, by_title: Mapping[str, ModelSet], key: ColourKey, path: Path) -> None:
        sections = {title: self._section(model_set) for title, model_set in by_title.items()}
        with SectionSheet(self._label, self._models, key, _heights(sections)) as sheet:
            self._begin(sheet)
            footer = sheet.show_sections(sections)
            sheet.save(path, f"Line {self._number} under each setting", footer=footer)

    def draw_starts(self, comparison: StartComparison, key: ColourKey, path: Path) -> None:
        sections = {
            "From the conductive start": self._section(comparison.conductive),
            "From the resistive start": self._section(comparison.resistive),
        }
        self._draw_unfaded(sections, comparison, key, path, "from two start models")

    def draw_start_ratio(self, comparison: StartComparison, path: Path) -> None:
        reference = comparison.reference
        ratios = replace(reference, models=replace(reference.models, resistivity=comparison.ratio))
        sections = {"Resistive start over conductive start": self._section(ratios)}
        self._draw_unfaded(sections, comparison, RATIO_KEY, path, "where the start models matter")

    def _draw_unfaded(
        self,
        sections: Mapping[str, Section],
        comparison: StartComparison,
        key: ColourKey,
        path: Path,
        title: str,
    ) -> None:
        """What lies below the DOI is the point here, so it is shown in full."""
        reference = self._section(comparison.reference)
        unknown = np.full(len(self._distance), np.nan)
        legend = [Line2D([], [], label="Standard DOI", **DOI_STYLE)]  # type: ignore[arg-type]
        with SectionSheet(self._label, self._models, key, _heights(sections), legend) as sheet:
            self._begin(sheet)
            footer = sheet.show_sections({t: replace(s, doi=unknown) for t, s in sections.items()})
            for panel in sheet.panels.values():
                panel.plot(*reference.stroke(reference.ground - reference.doi), **DOI_STYLE)  # type: ignore[arg-type]
            sheet.save(path, f"Line {self._number}: {title}", footer=footer)

    def _begin(self, sheet: SectionSheet) -> None:
        sheet.begin(*self._path, -self._spacing / 2, self._distance[-1] + self._spacing / 2)

    def _section(self, model_set: ModelSet) -> Section:
        rows = np.flatnonzero(model_set.models.line == self._number)[self._order]
        return Section.of_models(model_set, rows, self._distance, self._spacing)


def draw_start_map(label: SurveyLabel, comparison: StartComparison, path: Path) -> None:
    models = comparison.reference.models
    with MapSheet(label, Extent.around(models.easting, models.northing)) as sheet:
        sheet.show_points(
            models.easting, models.northing, 100 * comparison.share_above_doi(), SHARE_KEY
        )
        sheet.save_map(path, "The start model's effect above the standard DOI")


def _heights(sections: Mapping[str, Section]) -> dict[str, float]:
    return dict.fromkeys(sections, max(LOWEST_PANEL, LOWEST_STACK / len(sections)))
