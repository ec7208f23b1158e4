"""One sounding: its decay curves against the models' responses, and the models."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aemcore.figures.borehole_marks import draw_beside_models, title_of
from aemcore.figures.keys import RESISTIVITY_LABEL, label_decades, set_time_axis
from aemcore.figures.label import SurveyLabel
from aemcore.figures.sheet import BLUE, FAINT, GREEN, INK, ORANGE, PURPLE, Box, Sheet
from aemcore.geology.boreholes import Borehole
from aemcore.system import System
from aemcore.tables import Floats, ModelSet, Soundings

MICROSECONDS = 1e6
MOMENT_STYLES = {"LM": (BLUE, "o"), "HM": (GREEN, "s")}
MODEL_STYLES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linewidth": 1.0},
    {"color": ORANGE, "linewidth": 1.0},
    {"color": PURPLE, "linewidth": 1.0},
)
DEPTH_BEYOND_DOI = 1.3


def draw_sounding(
    label: SurveyLabel,
    model_sets: Sequence[ModelSet],
    row: int,
    soundings: Soundings | None,
    title: str,
    path: Path,
    borehole: Borehole | None = None,
) -> None:
    """Save the figure of one row of the first model set, which must hold its data and system."""
    models, system = model_sets[0].models, model_sets[0].system
    if system is None or models.data is None or models.std is None:
        raise ValueError("the models hold no data")
    record = models.record[row]
    matches = [(ms, np.flatnonzero(ms.models.record == record)) for ms in model_sets]
    found = [(model_set, int(rows[0])) for model_set, rows in matches if rows.size]
    with Sheet(label, 8.0, 4.7) as sheet:
        curves = sheet.axes(Box(0.85, 0.75, 3.85, 3.15))
        _draw_data(curves, system, models.data[row], models.std[row])
        if soundings is not None:
            unused = np.where(np.isnan(models.data[row]), soundings.data[record - 1], np.nan)
            if np.isfinite(unused).any():
                times = system.gate_times * MICROSECONDS
                curves.plot(times, np.abs(unused), "x", c=FAINT, ms=4, label="Not used", zorder=1)
        _draw_responses(curves, system, found)
        _draw_models(panel := sheet.axes(Box(5.45, 0.75, 2.3, 3.15)), found)
        detail = f"line {models.line[row]}, record {record}"
        if borehole:
            away = borehole.distance_to(models.easting[row], models.northing[row])
            detail += f"  ·  with borehole {title_of(borehole)}, {away:.0f} m away"
            draw_beside_models(panel, borehole)
        footer = (
            f"E {models.easting[row]:.0f}, N {models.northing[row]:.0f}; altitude "
            f"{models.altitude[row]:.1f} m. Bars are one standard deviation. "
            "Open symbols are negative."
        )
        sheet.save(path, title, detail, footer)


def _draw_data(axes: Axes, system: System, data: Floats, std: Floats) -> None:
    times = system.gate_times * MICROSECONDS
    axes.set(yscale="log", ylabel="|dB/dt| (V/(A m⁴))")
    set_time_axis(axes, times)
    label_decades(axes.yaxis, as_powers=True)
    axes.grid(True)
    for name, gates in system.columns.items():
        colour, marker = MOMENT_STYLES[name[:2]]
        time, value, size = times[gates], data[gates], np.abs(data[gates])
        if np.isfinite(value).any():
            axes.vlines(time, size - std[gates], size + std[gates], colour, linewidth=0.7)
            dots: dict[str, Any] = {"color": colour, "markersize": 3.5, "markeredgewidth": 0.7}
            axes.plot(time[value > 0], size[value > 0], marker, label=name, **dots)
            axes.plot(time[value < 0], size[value < 0], marker, markerfacecolor="white", **dots)
    sizes = np.abs(data[np.isfinite(data) & (data != 0)])
    if sizes.size:
        axes.set_ylim(sizes.min() / 10, sizes.max() * 4)


def _draw_responses(axes: Axes, system: System, found: Sequence[tuple[ModelSet, int]]) -> None:
    breaks = [gates.stop for gates in system.columns.values()]
    times = np.insert(system.gate_times * MICROSECONDS, breaks, np.nan)
    for (model_set, row), style in zip(found, MODEL_STYLES, strict=False):
        models = model_set.models
        if models.predicted is not None:
            name = f"{model_set.kind.capitalize()}, residual {models.residual[row]:.2f}"
            axes.plot(
                times, np.insert(np.abs(models.predicted[row]), breaks, np.nan), label=name, **style
            )
    axes.legend(loc="upper right")


def _draw_models(axes: Axes, found: Sequence[tuple[ModelSet, int]]) -> None:
    first, first_row = found[0]
    doi = first.models.doi_standard[first_row]
    deepest = DEPTH_BEYOND_DOI * (doi if doi > 0 else first.tops[-1])
    shown = []
    for (model_set, row), style in zip(found, MODEL_STYLES, strict=False):
        tops = model_set.model_tops[row]
        above = tops < deepest
        shown.append(model_set.models.resistivity[row, above])
        edges = np.append(tops[above], deepest)
        axes.stairs(shown[-1], edges, orientation="horizontal", baseline=None, zorder=3, **style)
    decades = np.log10(np.concatenate(shown))
    limits = 10 ** np.floor(decades.min() - 0.05), 10 ** np.ceil(decades.max() + 0.05)
    axes.set(xscale="log", xlim=limits, xlabel=RESISTIVITY_LABEL)
    axes.set(ylim=(deepest, 0), ylabel="Depth (m)")
    label_decades(axes.xaxis)
    axes.grid(True)
    if doi > 0:
        axes.axhspan(doi, deepest, color=FAINT, alpha=0.4, linewidth=0)
        axes.set_title("Grey: below the standard DOI", size=8)
