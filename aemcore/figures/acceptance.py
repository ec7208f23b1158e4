"""The figures of the high-level and the repeat lines."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from aemcore.acceptance.high_level import ChannelCheck, Criterion
from aemcore.acceptance.repeats import Difference
from aemcore.deliverables.conductivity_table import conductivity
from aemcore.figures.keys import ColourKey, draw_colour_bar, label_decades, set_time_axis
from aemcore.figures.label import SurveyLabel
from aemcore.figures.section_panel import Section, draw_section
from aemcore.figures.section_sheet import DOI_LEGEND, PANEL_BOTTOM, SIDE_LEFT, SectionSheet
from aemcore.figures.sheet import BLUE, INK, TITLE_BLOCK, VERMILION, Box, Sheet
from aemcore.figures.tracks import distance_along, usual_spacing
from aemcore.tables import Floats, Located, ModelSet

SHEET_WIDTH, ROW_HEIGHT = 8.0, 2.6
STATISTICS = {"mean": "size of the mean", "std": "standard deviation"}
PRODUCTION, REPEAT = "Production line", "Repeat line"
RATIO, VOLTAGE = "Conductivity, repeat against production", "Voltage, repeat against production"
REPEAT_PANELS = {PRODUCTION: 1.6, REPEAT: 1.6, RATIO: 1.6, VOLTAGE: 0.8}
RATIO_KEY = ColourKey(colormaps["RdBu_r"], Normalize(-0.3, 0.3), "log10 of the ratio")


def draw_high_level(label: SurveyLabel, checks: Sequence[ChannelCheck], path: Path) -> None:
    """One row of panels for each channel of a line."""
    with Sheet(label, SHEET_WIDTH, TITLE_BLOCK + ROW_HEIGHT * len(checks) + 0.3) as sheet:
        for row, check in enumerate(reversed(checks)):
            times = 1e6 * np.array([gate.centre for gate in check.moment.gates])
            for column, (name, criterion) in enumerate(check.criteria.items()):
                box = Box(0.8 + 3.8 * column, 0.8 + ROW_HEIGHT * row, 3.1, ROW_HEIGHT - 0.8)
                panel = sheet.axes(box)
                _draw_criterion(panel, times, criterion)
                channel = check.channel.replace("_", " ")
                panel.set_title(f"{channel}, {STATISTICS[name]}: {criterion.verdict}")
        footer = "The dashed line is the limit. Crosses are gates that exceed it."
        sheet.save(path, f"High-level line {checks[0].line}", footer=footer)


def _draw_criterion(panel: Axes, times: Floats, criterion: Criterion) -> None:
    size = np.where(criterion.values == 0, np.nan, np.abs(criterion.values))
    over = size > criterion.limits
    panel.plot(times, criterion.limits, "--", color=INK)
    panel.plot(times[~over], size[~over], "o", color=BLUE, markersize=3.5)
    panel.plot(times[over], size[over], "x", color=VERMILION, markersize=5)
    set_time_axis(panel, times)
    if np.isfinite(size).any():
        powers = np.log10(np.r_[size, criterion.limits])
        ends = 10 ** np.floor(np.nanmin(powers)), 10 ** np.ceil(np.nanmax(powers) + 0.01)
        panel.set(yscale="log", ylim=ends)
        label_decades(panel.yaxis, as_powers=True)
    panel.set_ylabel("dB/dt (V/(A m⁴))")
    panel.grid(True)


def draw_repeat(
    label: SurveyLabel,
    survey: Located,
    pair: tuple[ModelSet, ModelSet],
    difference: Difference,
    key: ColourKey,
    tolerance: float,
    path: Path,
) -> None:
    """``pair`` is the repeat line and its production line. Distance runs as the repeat flew."""
    repeat, production = pair
    ours = repeat.models
    distance = distance_along(ours.easting, ours.northing)
    spacing = usual_spacing(ours)
    sections = {
        PRODUCTION: _section(production, _projected(production.models, ours, distance), spacing),
        REPEAT: _section(repeat, distance, spacing),
    }
    legend = [DOI_LEGEND, Line2D([], [], color=VERMILION, linestyle=":", label="Tolerance")]
    with SectionSheet(label, survey, key, REPEAT_PANELS, legend) as sheet:
        sheet.begin(ours.easting, ours.northing, -spacing / 2, distance[-1] + spacing / 2)
        footer = sheet.show_sections(sections)
        ratio, upper = sheet.panels[RATIO], sheet.panels[REPEAT]
        ratio.set(ylim=upper.get_ylim(), ylabel=upper.get_ylabel())
        draw_section(ratio, replace(sections[REPEAT], values=-difference.resistivity), RATIO_KEY)
        draw_colour_bar(sheet.axes(Box(SIDE_LEFT, PANEL_BOTTOM, 0.17, 1.6)), RATIO_KEY)

        panel, percent = sheet.panels[VOLTAGE], 100 * difference.voltage
        panel.plot(*sections[REPEAT].stroke(percent), color=INK)
        for level in (-100 * tolerance, 100 * tolerance):
            panel.axhline(level, color=VERMILION, linestyle=":")
        reach = 1.3 * np.abs(percent[np.isfinite(percent)]).max(initial=100 * tolerance)
        panel.set(ylim=(-reach, reach), ylabel="Change (%)")
        title = f"Repeat line {ours.line[0]} against line {production.models.line[0]}"
        detail = f"both by LCI  ·  RMS difference {difference.rms:.3f} in log10 conductivity"
        sheet.save(path, title, detail, footer)


def _projected(points: Located, path: Located, distance: Floats) -> Floats:
    """The distance along a path of each point beside it, also past its ends."""
    corners, places = (np.column_stack([each.easting, each.northing]) for each in (path, points))
    nearest = KDTree(corners).query(places)[1]
    chord = corners[-1] - corners[0]
    return distance[nearest] + (places - corners[nearest]) @ chord / (np.hypot(*chord) or 1.0)


def _section(model_set: ModelSet, distance: Floats, spacing: float) -> Section:
    rows = np.argsort(distance, kind="stable")
    section = Section.of_models(model_set, rows, distance[rows], spacing)
    return replace(section, values=conductivity(model_set)[rows])
