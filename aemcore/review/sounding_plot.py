"""The chosen sounding's decay, with its error bars and the LCI's fit."""

import numpy as np
from bokeh.models import ColumnDataSource, Range1d

from aemcore.processing.reasons import Reason
from aemcore.review.style import CULLED, FONT_SIZE, INK, MOMENT_COLOURS, add_hover, new_plot
from aemcore.review.traces import span_of
from aemcore.review.window import Window
from aemcore.system import System

ROOM = 2.0  # a factor around the values
MICROSECONDS = 1e6


class SoundingPlot:
    """Negative values are hollow. Gates before the start of the turn-off have no place on it."""

    def __init__(self, system: System) -> None:
        self._system = system
        times = MICROSECONDS * system.gate_times
        self._times = np.where(times > 0, times, np.nan)
        first, last = span_of(self._times, (1.0, 1e4))
        self._values = Range1d(start=1e-14, end=1e-8)
        self.plot = plot = new_plot(
            "sounding",
            "|dB/dt| (V/Am⁴)",
            x_axis_type="log",
            y_axis_type="log",
            x_range=Range1d(start=first / ROOM, end=last * ROOM),
            y_range=self._values,
        )
        plot.xaxis.axis_label = "Time (µs)"
        names = ("x", "y", "low", "high", "fit", "colour", "fill", "gate", "code", "share")
        self._sources = {}
        for moment in system.columns:
            self._sources[moment] = source = ColumnDataSource({name: [] for name in names})
            plot.segment("x", "low", "x", "high", source=source, color="colour", line_width=1.5)
            dots = plot.scatter(source=source, size=5, line_color="colour", fill_color="fill")
            plot.line("x", "fit", source=source, color=INK, legend_label="Fit")
            plot.scatter([np.nan], [np.nan], color=MOMENT_COLOURS[moment], legend_label=moment)
            add_hover(plot, dots, f"{moment} gate @gate, ±@share{{0.0%}}: @code{{custom}}")
        plot.legend.update(label_text_font_size=FONT_SIZE, spacing=-4, padding=2, margin=4)

    def show(self, window: Window, row: int) -> None:
        data, std = window.soundings.data[row], window.soundings.std[row]
        code = window.soundings.cull[row]
        size = np.where(data == 0, np.nan, np.abs(data))
        low, high = span_of(size, (1e-14, 1e-8))
        self._values.update(start=low / ROOM, end=high * ROOM)
        for moment, gates in self._system.columns.items():
            colour = np.where(code == 0, MOMENT_COLOURS[moment], CULLED)
            columns = {
                "x": self._times,
                "y": size,
                "low": np.maximum(size - std, low / ROOM),
                "high": size + std,
                "fit": np.abs(window.fit.predicted[row]),
                "colour": colour,
                "fill": np.where(data < 0, "white", colour),
                "gate": np.array([gate.number for gate in self._system.gates]),
                "code": code,
                "share": std / size,
            }
            self._sources[moment].data = {k: v[gates].tolist() for k, v in columns.items()}


def caption(window: Window, row: int) -> str:
    """Which sounding it is, and how well it is fitted or why it is not."""
    soundings, residual = window.soundings, window.fit.residual[row]
    name = f"Fid {soundings.fid[row]:.12g}"
    if np.isfinite(residual):
        gates = np.isfinite(window.fit.predicted[row]).sum()
        return f"{name} · residual {residual:.2f} · {gates} gates · DOI {window.doi[row]:.0f} m"
    commonest = Reason(int(np.bincount(soundings.cull[row]).argmax()))
    return f"{name} · no model: {commonest.label if commonest else 'too few gates'}"
