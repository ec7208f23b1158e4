"""The gates along the time axis: of the line that is shown, and of the lines beside it."""

import numpy as np
from bokeh.models import Range1d

from aemcore.apps.review.session import Session
from aemcore.apps.review.style import (
    CULLED,
    GATE_COLOURS,
    INK,
    SIDE_COLOURS,
    add_hover,
    coloured_traces,
    culled_trace,
    fill,
    new_source,
    span_of_gates,
)
from aemcore.apps.review.time_plots import TimePlot
from aemcore.apps.review.viewer import Course
from aemcore.apps.review.window import Line
from aemcore.core.tables import Flags, Floats, Integers

COMPARED = (0.2, 0.65)  # the gates that are compared between lines, as shares of those in use
CAPTION_ROOM = 0.2  # of the axis


class GatePlot(TimePlot):
    """One moment: records as thin lines, averages as dots, and what is culled grey."""

    has_gates = True

    def __init__(self, moment: str, times: Range1d) -> None:
        super().__init__(moment, moment, times, y_axis_type="log")
        self._moment, plot = moment, self.plot
        self._culled = new_source("x", "y", "gate", "code")
        grey = plot.line(source=self._culled, color=CULLED, alpha=0.8)
        add_hover(plot, grey, "Raw gate @gate: @code{custom}", attachment="above")
        self._raw = [new_source("x", "y") for _ in GATE_COLOURS]
        self._averages = [new_source("x", "y", "gate", "code") for _ in (*GATE_COLOURS, CULLED)]
        self._lines = [
            plot.line(source=source, color=colour)
            for source, colour in zip(self._raw, GATE_COLOURS, strict=True)
        ]
        self._dots = [
            plot.scatter(source=source, marker="square", size=3, color=colour, line_color=None)
            for source, colour in zip(self._averages, (*GATE_COLOURS, "#83888e"), strict=True)
        ]
        for dots in self._dots:
            add_hover(plot, dots, "Averaged gate @gate: @code{custom}", attachment="below")

    def depends_on(self, session: Session) -> object:
        return session.window, session.view.unit, session.view.data

    def show(self, session: Session) -> None:
        window, view = session.window, session.view
        line, columns = window.line, self._columns(window.line)
        numbers = np.array([gate.number for gate in line.system.gates[columns]], np.int32)
        seconds, cull = line.seconds[window.rows], line.processed.cull[window.rows, columns]
        raw = self._heights(session, line.processed.data[window.rows])
        fill(self.plot, self._culled, culled_trace(seconds, raw, cull, numbers))
        traces = coloured_traces(seconds, np.where(cull == 0, raw, np.nan), len(GATE_COLOURS))
        for source, trace in zip(self._raw, traces, strict=True):
            fill(self.plot, source, trace)
        averages = self._heights(session, window.soundings.data)
        codes = window.soundings.cull[:, columns]
        colour = np.where(
            codes == 0, np.arange(len(numbers)) % len(GATE_COLOURS), len(GATE_COLOURS)
        )
        for index, source in enumerate(self._averages):
            row, gate = np.nonzero((colour == index) & np.isfinite(averages))
            fill(
                self.plot,
                source,
                {
                    "x": window.seconds[row],
                    "y": averages[row, gate],
                    "gate": numbers[gate],
                    "code": codes[row, gate],
                },
            )
        for dots in self._dots:
            dots.visible = view.data == "averages"
        for curve in self._lines:
            curve.glyph.line_alpha = 0.45 if view.data == "averages" else 1.0
        self.plot.yaxis.axis_label = f"{self._moment} {view.label}"

    def limits(self, session: Session) -> tuple[float, float]:
        soundings = session.window.soundings
        used = soundings.used[:, self._columns(session.window.line)]
        return span_of_gates(self._heights(session, soundings.data).astype(float), used)

    def _columns(self, line: Line) -> slice:
        return line.system.columns.get(self._moment, slice(0))

    def _heights(self, session: Session, voltages: Floats) -> Floats:
        """This moment's, in half the bytes."""
        line = session.window.line
        heights = session.view.heights(voltages, line.system)
        return heights[:, self._columns(line)].astype(np.float32)


class NeighbourPlot(TimePlot):
    """A few averaged gates of this line and of those beside it, dotted where they are culled.

    A power line or a fence goes on to the next line, and so its bump is there too.
    """

    has_gates = True

    def __init__(self, times: Range1d) -> None:
        super().__init__("neighbours", "Neighbours", times, y_axis_type="log")
        self._sources = {}
        for side, colour in (SIDE_COLOURS | {"own": INK}).items():
            self._sources[side] = source = new_source("x", "y", "kept")
            self.plot.line("x", "y", source=source, color=colour, line_dash=[2, 2])
            self.plot.line("x", "kept", source=source, color=colour, line_width=1.5)
        self.gates = ""  # which are shown, in words

    def depends_on(self, session: Session) -> object:
        return session.window, session.view.unit

    def show(self, session: Session) -> None:
        window, course = session.window, Course(session.window)
        moment = window.line.system.moments[-1].name
        columns = _compared(window.line, moment, window.soundings.used)
        times = window.line.system.gate_times[columns]
        self.gates = f"{moment} at {', '.join(f'{1e6 * time:.0f}' for time in times)} µs"
        for side, source in self._sources.items():
            if side == "own":
                line, soundings, seconds = window.line, window.soundings, window.seconds
            elif side in session.neighbours:
                line = session.line(session.neighbours[side].line)
                soundings = line.processed.soundings
                seconds, _ = course.abeam(np.column_stack([soundings.easting, soundings.northing]))
            else:
                fill(self.plot, source, {name: [] for name in source.data})
                continue
            gates = _nearest_gates(line, moment, times)
            heights = session.view.heights(soundings.data, line.system)[:, gates]
            heights[np.isnan(seconds)] = np.nan
            curves = {
                "x": np.broadcast_to(seconds[:, None], heights.shape),
                "y": heights,
                "kept": np.where(soundings.used[:, gates], heights, np.nan),
            }
            fill(
                self.plot,
                source,
                {
                    name: np.pad(table, [(0, 1), (0, 0)], constant_values=np.nan).T.ravel()
                    for name, table in curves.items()
                },
            )

    def limits(self, session: Session) -> tuple[float, float]:
        drawn, kept = (
            np.concatenate([source.data[name] for source in self._sources.values()])[:, None]
            for name in ("y", "kept")
        )
        low, high = span_of_gates(drawn, np.isfinite(kept))
        return low, high * (high / low) ** CAPTION_ROOM


def _compared(line: Line, moment: str, used: Flags) -> Integers:
    """An early and a late gate, among those that are often in use."""
    system = line.system
    gates = np.arange(len(system.gates))[system.columns[moment]]
    counts = (used & ~system.in_ramp).sum(axis=0)[gates]
    gates = gates[counts >= counts.max() / 2]
    return np.unique(gates[(np.array(COMPARED) * len(gates)).astype(int)])


def _nearest_gates(line: Line, moment: str, times: Floats) -> Integers:
    """Another line may have been flown with other gates."""
    gates = np.arange(len(line.system.gates))[line.system.columns.get(moment, slice(None))]
    return gates[np.abs(line.system.gate_times[gates] - times[:, None]).argmin(axis=1)]
