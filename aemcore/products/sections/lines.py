"""One page for each flight line: its models, flight height, data against fit, and residual."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from aemcore.config.figures import SectionLayout
from aemcore.core.flown import flown_on
from aemcore.core.products import Product
from aemcore.core.tables import Floats, Integers, Located, ModelSet, Soundings
from aemcore.drawing.keys import ColourKey, power_of_ten
from aemcore.drawing.section_panel import Profile
from aemcore.drawing.section_sheet import PANEL_GAP, USUAL_LAYOUT, Overlay, SectionSheet, doi_legend
from aemcore.drawing.sheet import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    VERMILION,
    show_message,
)
from aemcore.drawing.tracks import Trace, distance_along, runs_backwards, usual_spacing
from aemcore.products.subject import Subject

RESIDUAL = "Data residual"
RESIDUAL_HEIGHT, MOMENT_HEIGHT, LONE_MOMENT_HEIGHT = 0.55, 1.0, 1.5  # inches
PANELS_HEIGHT = 6.7  # with their titles: the page then has the shape of A4
SECTION_HEIGHTS = (1.15, 3.0)
GATE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)  # in turn, so that neighbouring gates differ

MEASURED: dict[str, Any] = {"color": INK, "linewidth": 1.3}
INVERTED: dict[str, Any] = {"color": "#56b4e9", "linewidth": 0.8}
DOT: dict[str, Any] = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
NEGATIVE: dict[str, Any] = {"linestyle": "", "marker": "o", "markeredgewidth": 0.4, "mfc": "white"}
FLAGGED: dict[str, Any] = {"linestyle": "", "marker": "v", "markersize": 4, "color": VERMILION}
RESIDUAL_STYLES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linewidth": 0.9, "zorder": 3},
    {"color": ORANGE, "linewidth": 0.9},
    {"color": GREEN, "linewidth": 0.9},
)


@dataclass(frozen=True, eq=False)
class _Line:
    """The soundings of a line from left to right, inverted or not."""

    number: int
    rows: Integers
    distance: Floats


def draw_line_sections(
    subject: Subject,
    product: Product,
    key: ColourKey,
    layout: SectionLayout = USUAL_LAYOUT,
    overlays: Sequence[Overlay] = (),
) -> dict[int, str]:
    """Save the page of each line that has a model as a file of ``product``, and give their names.

    Data and fit are those of the first model set. Any soundings add the culled data.
    """
    label, survey = subject.label, subject.survey
    model_sets, soundings = subject.model_sets, subject.soundings
    panels, legend = _panels(model_sets), _legend(model_sets, soundings is not None, layout)
    spacing, names = usual_spacing(survey), {}
    with SectionSheet(
        label, survey, key, panels, legend, layout=layout, overlays=overlays
    ) as sheet:
        for line in _lines(survey):
            if not (drawn := _sections(model_sets, line, survey, spacing)):
                continue
            ends = (-spacing / 2, line.distance[-1] + spacing / 2)
            sheet.begin(survey.easting[line.rows], survey.northing[line.rows], *ends)
            footer = _draw_models(sheet, drawn)
            _draw_moments(sheet, *drawn[0], line, soundings)
            _draw_residuals(sheet.panels[RESIDUAL], drawn)
            file = subject.deliver(product, line=line.number)
            sheet.save(file.path, f"Line {line.number}", _detail(*drawn[0][:2]), footer)
            names[line.number] = file.name
    return names


def line_traces(survey: Located) -> dict[int, Trace]:
    """Each flight line as its sections run."""
    return {
        line.number: Trace(str(line.number), survey.easting[line.rows], survey.northing[line.rows])
        for line in _lines(survey)
    }


def line_models(model_sets: Sequence[ModelSet], survey: Located, number: int) -> dict[str, Profile]:
    """By title, the section of each model set that has models on the line."""
    line = next(line for line in _lines(survey) if line.number == number)
    drawn = _sections(model_sets, line, survey, usual_spacing(survey))
    return {model_title(model_set): section for model_set, _, section in drawn}


def _sections(
    model_sets: Sequence[ModelSet], line: _Line, survey: Located, spacing: float
) -> list[tuple[ModelSet, Integers, Profile]]:
    placed = [(ms, *_place(ms, line, survey)) for ms in model_sets if line.number in ms.models.line]
    return [(ms, rows, Profile.of_models(ms, rows, at, spacing)) for ms, rows, at in placed]


def model_title(model_set: ModelSet) -> str:
    return f"{model_set.kind.capitalize()} model"


def _detail(model_set: ModelSet, rows: Integers) -> str:
    median = np.median(model_set.models.residual[rows])
    fit = f", median data residual {median:.2f}" if np.isfinite(median) else ""
    return f"{len(rows):,} {model_set.kind} model{'s' * (len(rows) > 1)}{fit}"


def _moment_titles(model_set: ModelSet, line: int = 0) -> dict[str, slice]:
    """The title of each data panel, and its gates on a line: none if its system lacks them."""
    if model_set.system is None or model_set.models.predicted is None:
        return {}
    system, own = model_set.system, flown_on(model_set.system, line).gates
    panels = {moment.kind: slice(0) for moment in system.moments}
    for moment, gates in zip(system.moments, system.columns.values(), strict=True):
        if own[gates.start]:
            panels[moment.kind] = gates
    return {
        f"{name} data and the {model_set.kind} model's response": g for name, g in panels.items()
    }


def _panels(model_sets: Sequence[ModelSet]) -> dict[str, float]:
    moments = _moment_titles(model_sets[0])
    lower = dict.fromkeys(moments, MOMENT_HEIGHT if len(moments) > 1 else LONE_MOMENT_HEIGHT)
    lower[RESIDUAL] = RESIDUAL_HEIGHT
    room = PANELS_HEIGHT - sum(lower.values()) - PANEL_GAP * (len(lower) + len(model_sets))
    height = float(np.clip(room / len(model_sets), *SECTION_HEIGHTS))
    return {model_title(model_set): height for model_set in model_sets} | lower


def _legend(
    model_sets: Sequence[ModelSet], with_culled: bool, layout: SectionLayout
) -> list[Line2D]:
    models = model_sets[0].models
    flights = (
        ("measured", models.input_altitude, MEASURED),
        ("inverted", models.altitude, INVERTED),
    )
    entries = {f"Flight, {name}": style for name, at, style in flights if np.isfinite(at).any()}
    if _moment_titles(model_sets[0]):
        entries["Data"] = {**DOT, "color": BLUE, "markersize": 4}
        entries["Negative data"] = {**NEGATIVE, "color": BLUE, "markersize": 4}
        if with_culled:
            entries["Data not used"] = {**DOT, "color": FAINT, "markersize": 4}
        entries["Response"] = {"color": BLUE, "linewidth": 0.6}
    for model_set, style in zip(model_sets, RESIDUAL_STYLES, strict=False):
        entries[f"Residual, {model_set.kind}"] = style
    if any(model_set.models.flagged.any() for model_set in model_sets):
        entries["Flagged"] = FLAGGED
    doi = [doi_legend(layout)] if np.isfinite(models.doi_standard).any() else []
    return [*doi, *(Line2D([], [], label=name, **style) for name, style in entries.items())]


def _lines(survey: Located) -> Iterator[_Line]:
    for number, span in survey.lines():
        rows = np.arange(span.start, span.stop)
        if runs_backwards(survey.easting[rows], survey.northing[rows]):
            rows = rows[::-1]
        yield _Line(number, rows, distance_along(survey.easting[rows], survey.northing[rows]))


def _place(model_set: ModelSet, line: _Line, survey: Located) -> tuple[Integers, Floats]:
    """The rows of a line's models from left to right, and their distances along it."""
    models = model_set.models
    rows = np.flatnonzero(models.line == line.number)
    if isinstance(survey, Soundings):
        distance = line.distance[np.abs(models.record[rows] - 1 - line.rows[0])]
    else:
        path = np.column_stack([survey.easting[line.rows], survey.northing[line.rows]])
        places = np.column_stack([models.easting[rows], models.northing[rows]])
        distance = line.distance[KDTree(path).query(places)[1]]
    order = np.argsort(distance, kind="stable")
    return rows[order], distance[order]


def _draw_models(sheet: SectionSheet, drawn: Sequence[tuple[ModelSet, Integers, Profile]]) -> str:
    ceiling = -np.inf
    for model_set, rows, section in drawn:
        models = model_set.models
        for altitude, style in ((models.input_altitude, MEASURED), (models.altitude, INVERTED)):
            height = section.ground + altitude[rows]
            sheet.panels[model_title(model_set)].plot(*section.stroke(height), **style)
            ceiling = height[np.isfinite(height)].max(initial=ceiling)
    return sheet.show_sections({model_title(ms): section for ms, _, section in drawn}, ceiling)


def _draw_moments(
    sheet: SectionSheet,
    model_set: ModelSet,
    rows: Integers,
    section: Profile,
    line: _Line,
    soundings: Soundings | None,
) -> None:
    data, predicted = model_set.models.data, model_set.models.predicted
    if data is None or predicted is None:
        return
    size = float(np.clip(450 / len(line.rows), 1.2, 2.6))  # points
    for title, gates in _moment_titles(model_set, line.number).items():
        if (panel := sheet.panels.get(title)) is None:
            continue
        if soundings is not None:
            unused = soundings.data[line.rows, gates].copy()
            inverted = np.abs(model_set.models.record[rows] - 1 - line.rows[0])
            unused[inverted] = np.where(np.isnan(data[rows, gates]), unused[inverted], np.nan)
            _dots(panel, line.distance, unused, color=FAINT, markersize=size, **DOT)
        _draw_fit(panel, section, data[rows, gates], predicted[rows, gates], size)


def _draw_fit(panel: Axes, section: Profile, data: Floats, predicted: Floats, size: float) -> None:
    """The axis is linear in log10 |dB/dt|, because a logarithmic one is slow to draw."""
    for turn, colour in enumerate(GATE_COLOURS):
        gates = slice(turn, None, len(GATE_COLOURS))
        values = data[:, gates]
        for chosen, style in ((values > 0, DOT), (values < 0, NEGATIVE)):
            shown = np.where(chosen, values, np.nan)
            _dots(panel, section.distance, shown, color=colour, markersize=size, **style)
        distance, response = section.stroke(_log_magnitude(predicted[:, gates]))
        panel.plot(np.tile(distance, response.shape[1]), response.T.ravel(), c=colour, lw=0.5)
    levels = _log_magnitude(data)
    levels = levels[np.isfinite(levels)]
    panel.set_ylabel("|dB/dt|\n(V/(A m⁴))")
    panel.yaxis.set_label_coords(-0.055, 0.5)
    panel.yaxis.set_major_formatter(FuncFormatter(power_of_ten))
    if levels.size:
        low, high = np.percentile(levels, 0.2) - 0.3, levels.max() + 0.3
        panel.set_ylim(min(low, np.floor(high)), high)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    else:
        panel.set(ylim=(0, 1), yticks=[])
        show_message(panel, "No data of this moment were used on this line.")


def _dots(panel: Axes, distance: Floats, values: Floats, **style: Any) -> None:
    """All as one artist: (soundings, gates) values, of which NaN is left out."""
    row, gate = np.nonzero(np.isfinite(values))
    if row.size:
        panel.plot(distance[row], _log_magnitude(values[row, gate]), **style)


def _log_magnitude(values: Floats) -> Floats:
    return np.log10(np.where(values == 0, np.nan, np.abs(values)))


def _draw_residuals(panel: Axes, drawn: Sequence[tuple[ModelSet, Integers, Profile]]) -> None:
    highest = 1.6
    for (model_set, rows, section), style in zip(drawn, RESIDUAL_STYLES, strict=False):
        residual, flagged = model_set.models.residual[rows], model_set.models.flagged[rows]
        panel.plot(*section.stroke(residual), **style)
        panel.plot(section.distance[flagged], residual[flagged], zorder=4, **FLAGGED)
        highest = residual[np.isfinite(residual)].max(initial=highest)
    panel.axhline(1.0, color=MUTED, linewidth=0.5, linestyle=":")
    panel.set(ylim=(0, 1.25 * highest), ylabel="RESDATA")
