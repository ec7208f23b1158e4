"""Graphs against time: a sounding's decays with its models, and the waveforms and gates."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aemcore.core.boreholes import Borehole
from aemcore.core.system import Channel, System
from aemcore.core.tables import Floats, ModelSet
from aemcore.drawing.keys import RESISTIVITY_LABEL, label_decades, set_time_axis
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.sheet import BLUE, FAINT, GREEN, INK, ORANGE, PURPLE, TITLE_BLOCK, Box, Sheet
from aemcore.products.boreholes.marks import draw_beside_models, title_of
from aemcore.products.subject import Subject

MICROSECONDS = 1e6
MOMENT_STYLES = {"LM": (BLUE, "o"), "HM": (GREEN, "s")}
MODEL_STYLES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linewidth": 1.0},
    {"color": ORANGE, "linewidth": 1.0},
    {"color": PURPLE, "linewidth": 1.0},
)
DEPTH_BEYOND_DOI = 1.3

ROW_HEIGHT, PANEL_HEIGHT = 2.25, 1.5  # inches
MILLISECONDS = 1e3
CURRENT_LIMITS = (-0.08, 1.2)
LABEL_GAP = 0.045  # the share of the axis that a gate's number needs


def draw_sounding(
    subject: Subject, row: int, title: str, path: Path, borehole: Borehole | None
) -> None:
    """Save the figure of one row of the first model set, which must hold its data and system."""
    models, system, soundings = subject.main.models, subject.main.system, subject.soundings
    if system is None or models.data is None or models.std is None:
        raise ValueError("the models hold no data")
    record = models.record[row]
    matches = [(ms, np.flatnonzero(ms.models.record == record)) for ms in subject.model_sets]
    found = [(model_set, int(rows[0])) for model_set, rows in matches if rows.size]
    with Sheet(subject.label, 8.0, 4.7) as sheet:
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
    for channel, (name, gates) in zip(system.channels, system.columns.items(), strict=True):
        colour, marker = MOMENT_STYLES[channel.moment]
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


def draw_waveforms(label: SurveyLabel, system: System, path: Path) -> None:
    """Save a figure with a row for each moment: the pulse, and its turn-off with the gates."""
    count = len(system.moments)
    edges = np.array([(gate.open, gate.close) for gate in system.gates]) * MICROSECONDS
    # Start early enough to show the fall of the current, even where every gate comes after it.
    ramps = np.array([moment.waveform.times[-1] for moment in system.moments]) * MICROSECONDS
    times = np.append(edges, ramps[ramps > 0] / 4)
    with Sheet(label, 8.0, count * ROW_HEIGHT + TITLE_BLOCK + 0.25) as sheet:
        for row, moment in enumerate(system.moments):
            bottom = 0.75 + (count - 1 - row) * ROW_HEIGHT
            _draw_pulse(sheet.axes(Box(0.7, bottom, 2.2, PANEL_HEIGHT)), moment)
            gates = sheet.axes(Box(3.15, bottom, 4.6, PANEL_HEIGHT))
            set_time_axis(gates, times)
            _draw_gates(gates, moment)
        footer = "Bands are the gates, numbered as in the system file."
        if system.in_ramp.any():
            footer += " Orange ones open in the ramp."
        sheet.save(path, "Waveforms and gates", footer=footer)


def _draw_pulse(axes: Axes, moment: Channel) -> None:
    waveform = moment.waveform
    axes.plot(np.array(waveform.times) * MILLISECONDS, waveform.current, color=INK)
    axes.set(title=f"{moment.name} pulse", ylim=CURRENT_LIMITS, yticks=[0, 0.5, 1])
    axes.set(xlabel="Time (ms)", ylabel="Current / peak current")
    axes.grid(True)


def _draw_gates(axes: Axes, moment: Channel) -> None:
    waveform = moment.waveform
    to_share = axes.transData + axes.transAxes.inverted()
    # The ramp is straight between its corners in time, and so curved on this axis.
    shares = np.column_stack([np.linspace(0, 1, 600), np.zeros(600)])
    times = to_share.inverted().transform(shares)[:, 0]
    axes.plot(times, np.interp(times / MICROSECONDS, waveform.times, waveform.current), color=INK)
    axes.set(title=f"{moment.name} turn-off and gates", ylim=CURRENT_LIMITS, yticks=[0, 0.5, 1])
    axes.tick_params(labelleft=False)
    last_label = -np.inf
    for gate in moment.gates:
        colour = ORANGE if gate.open < waveform.times[-1] else BLUE
        span = (gate.open * MICROSECONDS, gate.close * MICROSECONDS)
        axes.axvspan(*span, 0, 0.88, color=colour, alpha=(0.2, 0.38)[gate.number % 2], linewidth=0)
        share = to_share.transform((gate.centre * MICROSECONDS, 0))[0]
        if share - last_label >= LABEL_GAP:
            axes.text(share, 0.91, str(gate.number), transform=axes.transAxes, ha="center", size=7)
            last_label = share
