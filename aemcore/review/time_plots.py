"""The plots of a time window: altitude, each moment's gates, the LCI section and its residual."""

from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxSelectTool,
    ColumnDataSource,
    CustomJSTickFormatter,
    FixedTicker,
    LogColorMapper,
    PrintfTickFormatter,
    Range1d,
    WheelZoomTool,
)
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.legends import ColorBar
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from aemcore.config.figures import ColourScale
from aemcore.figures.colours import PERCENTILES, ROUND_VALUES, SMALLEST_SPAN, resistivity_colours
from aemcore.formats.survey.edits import SignedEdit
from aemcore.processing.overrides import edited_records
from aemcore.processing.series import typical_step
from aemcore.review.journal import describe
from aemcore.review.style import CHOSEN, CULLED, INK, MISFIT, add_hover, new_plot
from aemcore.review.survey import Survey
from aemcore.review.traces import coloured_traces, culled_trace, span_of
from aemcore.review.window import Window
from aemcore.tables import Floats

LEFT_BORDER, RIGHT_BORDER = 58, 56  # pixels, the same for all so that their times line up
GATE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7b4ea3")  # in turn, to tell neighbours apart
EDIT_COLOURS = {"remove": MISFIT, "restore": "#009e73", "altitude": "#0072b2"}
ALTITUDE_ROOM = 10.0  # m above and below the flight, to drag a correction in
GATE_ROOM = 2.5  # a factor above and below the averages in use
BELOW_DOI = 1.2  # the section's depth over that of its deepest DOI
KEY_TICKS = 6  # at most, on the colour key
MINUTES = "return `${Math.floor(tick / 60)}:${String(+(tick % 60).toFixed(1)).padStart(2, '0')}`"


class TimePlot:
    """A plot on the shared time axis, which can be dragged on and marks the chosen sounding."""

    def __init__(self, name: str, label: str, times: Range1d, **options: Any) -> None:
        self.values = Range1d(start=1, end=10)
        self.plot = new_plot(name, label, x_range=times, y_range=self.values, **options)
        self.plot.update(min_border_left=LEFT_BORDER, min_border_right=RIGHT_BORDER)
        self.plot.xaxis.visible = False
        self.plot.xaxis[0].ticker = BasicTicker(base=60, mantissas=[1, 2, 5, 10, 15, 30])
        self.plot.xgrid[0].ticker = self.plot.xaxis[0].ticker
        self.plot.yaxis[0].ticker.desired_num_ticks = 4
        self.cursor = Span(dimension="height", location=0, line_color=CHOSEN, line_width=1.5)
        self.cursor.level = "overlay"  # which moves without the data being painted again
        self.plot.add_layout(self.cursor)
        # The box is all that is wanted, so the tool selects among nothing.
        box = BoxSelectTool(renderers=[self.plot.scatter([], [])])
        zoom = WheelZoomTool(dimensions="width")
        self.plot.add_tools(box, zoom)
        self.plot.toolbar.update(active_drag=box, active_scroll=zoom)

    def show(self, window: Window) -> None:
        raise NotImplementedError

    def rescale(self, window: Window) -> None:
        """Fit the scales to a new window. An edit leaves them, so that its effect stands out."""
        raise NotImplementedError


class AltitudePlot(TimePlot):
    """With the line's edits as bars along its top."""

    def __init__(self, times: Range1d) -> None:
        super().__init__("altitude", "Altitude (m)", times)
        self._lasers, self._used = _source("x", "y"), _source("x", "y", "delivered")
        self._inverted = _source("x", "y")
        self._edits = _source("left", "right", "colour", "text")
        plot = self.plot
        plot.scatter(source=self._lasers, marker="square", size=1.5, color=CULLED, line_color=None)
        plot.line("x", "delivered", source=self._used, color=CULLED)
        used = plot.line(source=self._used, color=INK, line_width=1.5)
        plot.line(source=self._inverted, color=MISFIT, line_dash="dashed")
        add_hover(plot, used, "@y{0.0} m in use (black), inverted (red), as delivered (grey)")
        plot.extra_y_ranges = {"share": Range1d(start=0, end=1)}
        bars = plot.quad(
            top=1, bottom=0.85, color="colour", alpha=0.6, source=self._edits, y_range_name="share"
        )
        add_hover(plot, bars, "@text", point_policy="follow_mouse")

    def show(self, window: Window) -> None:
        line, rows = window.line, window.rows
        seconds, records = line.seconds[rows], line.records.take(rows)
        lasers = np.empty((len(seconds), 0)) if records.lasers is None else records.lasers
        self._lasers.data = {"x": np.repeat(seconds, lasers.shape[1]), "y": lasers.ravel()}
        used = line.processed.altitude[rows]
        self._used.data = {"x": seconds, "y": used, "delivered": records.altitude}
        self._inverted.data = {"x": window.seconds, "y": window.fit.altitude}

    def show_edits(self, window: Window, edits: list[SignedEdit]) -> None:
        line = window.line
        bars: dict[str, list[Any]] = {name: [] for name in self._edits.data}
        for signed in edits:
            if signed.edit.line == line.number and signed.edit.action in EDIT_COLOURS:
                covered = line.seconds[edited_records(signed.edit, line.records)]
                if len(covered):
                    bars["left"].append(covered[0])
                    bars["right"].append(covered[-1])
                    bars["colour"].append(EDIT_COLOURS[signed.edit.action])
                    bars["text"].append(describe(signed))
        if bars != self._edits.data:
            self._edits.data = bars

    def rescale(self, window: Window) -> None:
        low, high = span_of(window.line.processed.altitude[window.rows], (30.0, 60.0))
        self.values.update(start=max(low - ALTITUDE_ROOM, 0), end=high + ALTITUDE_ROOM)


class GatePlot(TimePlot):
    """One moment's |dB/dt|: records as thin lines, averages as dots, and what is culled grey."""

    def __init__(self, survey: Survey, moment: str, times: Range1d) -> None:
        super().__init__(moment, f"{moment} |dB/dt| (V/Am⁴)", times, y_axis_type="log")
        system, plot = survey.procedure.system, self.plot
        self._columns = system.columns[moment]
        self._numbers = np.array([gate.number for gate in system.gates[self._columns]], np.int32)
        self._culled = _source("x", "y", "gate", "code")
        grey = plot.line(source=self._culled, color=CULLED, alpha=0.8)
        add_hover(plot, grey, "Raw gate @gate: @code{custom}", attachment="above")
        self._raw = [_source("x", "y") for _ in GATE_COLOURS]
        self._averages = [_source("x", "y", "gate", "code") for _ in (*GATE_COLOURS, CULLED)]
        for source, colour in zip(self._raw, GATE_COLOURS, strict=True):
            plot.line(source=source, color=colour, alpha=0.55)
        for source, colour in zip(self._averages, (*GATE_COLOURS, "#83888e"), strict=True):
            dots = plot.scatter(source=source, marker="square", size=2.5, color=colour)
            dots.glyph.line_color = None
            add_hover(plot, dots, "Averaged gate @gate: @code{custom}", attachment="below")

    def show(self, window: Window) -> None:
        line, where = window.line, (window.rows, self._columns)
        seconds, cull = line.seconds[window.rows], line.processed.cull[where]
        raw = _drawable(line.processed.data[where])
        self._culled.data = culled_trace(seconds, raw, cull, self._numbers)
        traces = coloured_traces(seconds, np.where(cull == 0, raw, np.nan), len(GATE_COLOURS))
        for source, trace in zip(self._raw, traces, strict=True):
            source.data = trace
        averages = _drawable(window.soundings.data[:, self._columns])
        codes = window.soundings.cull[:, self._columns]
        turn = np.arange(len(self._numbers)) % len(GATE_COLOURS)
        colour = np.where(codes == 0, turn, len(GATE_COLOURS))
        for index, source in enumerate(self._averages):
            row, gate = np.nonzero((colour == index) & np.isfinite(averages))
            source.data = {
                "x": window.seconds[row],
                "y": averages[row, gate],
                "gate": self._numbers[gate],
                "code": codes[row, gate],
            }

    def rescale(self, window: Window) -> None:
        averages = _drawable(window.soundings.data[:, self._columns])
        used = window.soundings.used[:, self._columns]
        low, high = span_of(averages[used] if used.any() else averages, (1e-14, 1e-8))
        self.values.update(start=low / GATE_ROOM**2, end=high * GATE_ROOM)


class SectionPlot(TimePlot):
    """The LCI by depth, veiled below the standard DOI."""

    def __init__(self, survey: Survey, times: Range1d) -> None:
        super().__init__("section", "Depth (m)", times)
        self._scale = survey.config.figures.colours
        tops = np.concatenate([[0.0], np.cumsum(survey.lci.thickness)])
        self._edges = np.append(tops, BELOW_DOI * tops[-1])
        self._cells = _source("left", "right", "top", "bottom", "resistivity")
        self._veil = _source("left", "right", "top")
        # Its limits follow the window, so it takes the palette but no classes or colour file.
        plain = ColourScale(palette=self._scale.palette, minimum=1, maximum=10)
        palette = [to_hex(shade) for shade in resistivity_colours(plain)[0](np.linspace(0, 1, 256))]
        self._colours = LogColorMapper(palette=palette, low=1, high=1000)
        fill = {"field": "resistivity", "transform": self._colours}
        cells = self.plot.quad(source=self._cells, fill_color=fill, line_color=fill)
        self.plot.quad(
            source=self._veil, bottom=self._edges[-1], color="white", alpha=0.6, line_color=None
        )
        add_hover(self.plot, cells, "@resistivity{0.0} Ωm from @top{0.0} to @bottom{0.0} m")
        self._ticks = FixedTicker(ticks=[])
        key = ColorBar(color_mapper=self._colours, width=8, padding=2, margin=0, title="Ωm")
        key.update(title_text_font_style="normal", title_standoff=0, label_standoff=2)
        key.update(ticker=self._ticks, formatter=PrintfTickFormatter(format="%f"))
        self.plot.add_layout(key, "right")

    def show(self, window: Window) -> None:
        fitted = np.isfinite(window.fit.residual)
        # A model reaches halfway to the next sounding, but not across a gap.
        step = typical_step(window.seconds)
        reach = np.minimum(np.pad(np.diff(window.seconds), 1, constant_values=step) / 2, step)
        left, right = (window.seconds - reach[:-1])[fitted], (window.seconds + reach[1:])[fitted]
        layers = len(self._edges) - 1
        cells = {
            "left": np.repeat(left, layers),
            "right": np.repeat(right, layers),
            "top": np.tile(self._edges[:-1], len(left)),
            "bottom": np.tile(self._edges[1:], len(left)),
            "resistivity": window.fit.resistivity[fitted].ravel(),
        }
        self._cells.data = {name: values.astype(np.float32) for name, values in cells.items()}
        veiled = np.minimum(window.doi[fitted], self._edges[-1])
        self._veil.data = {"left": left, "right": right, "top": veiled}

    def rescale(self, window: Window) -> None:
        _, deepest = span_of(window.doi, (0.0, self._edges[-1]))
        self.values.update(start=min(BELOW_DOI * deepest, self._edges[-1]), end=0)
        resolved = window.fit.resistivity[self._edges[:-1] < window.doi[:, None]]
        if len(resolved):
            low, high = np.percentile(resolved, PERCENTILES)
            widening = np.sqrt(max(SMALLEST_SPAN * low / high, 1.0))
            low = self._scale.minimum or min(low / widening, (self._scale.maximum or np.inf) / 2)
            high = self._scale.maximum or max(high * widening, 2 * low)
            self._colours.update(low=low, high=high)
            ticks = ROUND_VALUES[(low <= ROUND_VALUES) & (high >= ROUND_VALUES)]
            self._ticks.ticks = ticks[:: len(ticks) // KEY_TICKS + 1].tolist()


class ResidualPlot(TimePlot):
    """With the QC's target, and the time axis of all plots above it."""

    def __init__(self, survey: Survey, times: Range1d) -> None:
        super().__init__("residual", "Residual", times)
        self._target = survey.config.qc.target
        self._points = _source("x", "y", "colour")
        self.plot.add_layout(Span(location=self._target, line_color=CULLED, line_dash="dashed"))
        self.plot.line(source=self._points, color=INK)
        dots = self.plot.scatter(source=self._points, color="colour", size=3)
        add_hover(self.plot, dots, "Residual @y{0.00}")
        self.plot.xaxis.visible = True
        self.plot.xaxis.formatter = CustomJSTickFormatter(code=MINUTES)
        self.plot.yaxis[0].ticker.desired_num_ticks = 2

    def show(self, window: Window) -> None:
        residual = window.fit.residual
        colour = np.where(residual > self._target, MISFIT, INK).tolist()
        self._points.data = {"x": window.seconds, "y": residual, "colour": colour}
        self.rescale(window)

    def rescale(self, window: Window) -> None:
        _, worst = span_of(window.fit.residual, (0.0, 0.0))
        self.values.update(start=0, end=1.15 * max(worst, self._target))


def _source(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in columns})


def _drawable(values: Floats) -> NDArray[Any]:
    """Sizes for a logarithmic axis, in half the bytes."""
    return np.where(values == 0, np.nan, np.abs(values)).astype(np.float32)
