"""The chosen sounding's decay, with its error bars, the LCI's fit and the records under it."""

import numpy as np
from bokeh.models import Range1d

from aemcore.processing.reasons import Reason
from aemcore.review.gestures import DECAY
from aemcore.review.session import Session
from aemcore.review.style import (
    CULLED,
    INK,
    MOMENT_COLOURS,
    add_hover,
    fill,
    new_plot,
    new_source,
    set_home,
)
from aemcore.review.traces import span_of, span_of_gates
from aemcore.review.view import decay_times
from aemcore.review.window import Window

ROOM = 1.4  # a factor around the times
FLOOR = 1e-3  # of a value, where an error bar that reaches zero ends


class SoundingPlot:
    """Negative values are hollow. Its scales are the window's, so that decays can be compared."""

    def __init__(self) -> None:
        self._times, self._values = Range1d(start=1, end=10), Range1d(start=1, end=10)
        ranges = {"x_range": self._times, "y_range": self._values}
        self.plot = plot = new_plot(DECAY, "", x_axis_type="log", y_axis_type="log", **ranges)
        plot.xaxis.axis_label = "Time (µs)"
        self._raw = new_source("x", "raw", "colour", "gate", "code")
        self._records = plot.scatter("x", "raw", source=self._raw, color="colour", marker="dash")
        add_hover(plot, self._records, "Raw gate @gate: @code{custom}", attachment="above")
        names = ("x", "y", "low", "high", "fit", "colour", "fill", "gate", "code", "share")
        self._sources = {}
        for moment in MOMENT_COLOURS:
            self._sources[moment] = source = new_source(*names)
            plot.segment("x", "low", "x", "high", source=source, color="colour", line_width=1.5)
            dots = plot.scatter(source=source, size=5, line_color="colour", fill_color="fill")
            plot.line("x", "fit", source=source, color=INK)
            text = f"{moment} gate @gate, ±@share{{0.0%}}: @code{{custom}}"
            add_hover(plot, dots, text, attachment="below")
        self._drawn: object = None
        self._place: object = None
        self._unit: object = None

    def update(self, session: Session) -> None:
        window, view, system = session.window, session.view, session.window.line.system
        if (content := (window, session.chosen, view.unit, view.data)) == self._drawn:
            return
        self._show_average(session)
        self._show_records(session)
        if (window.place, view.unit) != (self._place, self._unit):
            first, last = span_of(decay_times(system), (1.0, 1e4))
            set_home(self._times, first / ROOM, last * ROOM)
            heights = view.heights(window.soundings.data, system)
            limits = span_of_gates(heights, window.soundings.used)
            set_home(self._values, *limits, keep_zoom=view.unit == self._unit)
            self.plot.yaxis.axis_label = view.label
        self._drawn, self._place, self._unit = content, window.place, view.unit

    def _show_average(self, session: Session) -> None:
        window, row, system = session.window, session.chosen, session.window.line.system
        data, std = window.soundings.data[row], window.soundings.std[row]
        code, size = window.soundings.cull[row], np.where(data == 0, np.nan, np.abs(data))
        voltages = [
            size,
            np.maximum(size - std, FLOOR * size),
            size + std,
            window.fit.predicted[row],
        ]
        heights = session.view.heights(np.array(voltages), system)
        for moment, source in self._sources.items():
            colour = np.where(code == 0, MOMENT_COLOURS[moment], CULLED)
            columns = dict(zip(("y", "low", "high", "fit"), heights, strict=True)) | {
                "x": decay_times(system),
                "colour": colour,
                "fill": np.where(data < 0, "white", colour),
                "gate": np.array([gate.number for gate in system.gates]),
                "code": code,
                "share": std / size,
            }
            gates = system.columns.get(moment, slice(0))
            fill(
                self.plot,
                source,
                {name: values[gates].tolist() for name, values in columns.items()},
            )

    def _show_records(self, session: Session) -> None:
        line, system = session.window.line, session.window.line.system
        rows, voltages = line.under_stack(session.window.first + session.chosen)
        heights = session.view.heights(voltages, system)
        row, gate = np.nonzero(np.isfinite(heights * decay_times(system)))
        code = line.processed.cull[rows][row, gate]
        colours = np.array([MOMENT_COLOURS[m.name] for m in system.moments for _ in m.gates])
        fill(
            self.plot,
            self._raw,
            {
                "x": decay_times(system)[gate],
                "raw": heights[row, gate],
                "colour": np.where(code == 0, colours[gate], CULLED).tolist(),
                "gate": np.array([each.number for each in system.gates], np.int32)[gate],
                "code": code,
            },
        )
        are_picked = session.view.data == "records"
        self._records.glyph.update(
            size=11 if are_picked else 8, line_alpha=1 if are_picked else 0.3
        )


def caption(window: Window, row: int) -> str:
    """Which sounding it is, and how well it is fitted or why it is not."""
    soundings, residual = window.soundings, window.fit.residual[row]
    name = f"Fid {soundings.fid[row]:.12g}"
    if np.isfinite(residual):
        gates = np.isfinite(window.fit.predicted[row]).sum()
        return f"{name} · residual {residual:.2f} · {gates} gates · DOI {window.doi[row]:.0f} m"
    commonest = Reason(int(np.bincount(soundings.cull[row]).argmax()))
    return f"{name} · no model: {commonest.label if commonest else 'too few gates'}"
