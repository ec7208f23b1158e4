"""What the plots on the time axis share, and the ruler under them with its edits and doubts."""

from typing import Any

import numpy as np
from bokeh.models import BasicTicker, CustomJSTickFormatter, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation, Span

from aemcore.apps.review.journal import describe, doubts_of
from aemcore.apps.review.session import Session
from aemcore.apps.review.style import (
    CHOSEN,
    CULLED,
    GATE_COLOURS,
    INK,
    MISFIT,
    add_hover,
    fill,
    new_plot,
    new_source,
    set_home,
    span_of,
)
from aemcore.processing.overrides import NO_EDIT
from aemcore.processing.series import runs, typical_step

LEFT_BORDER, RIGHT_BORDER = 76, 56  # pixels, the same for all so that their times line up
EDIT_COLOURS = {"remove": MISFIT, "restore": "#009e73", "altitude": "#0072b2", "dismiss": INK}
DOUBT_COLOUR = "#f0b400"
MINUTES = "return `${Math.floor(tick / 60)}:${String(+(tick % 60).toFixed(1)).padStart(2, '0')}`"

ALTITUDE_ROOM = 10.0  # m above and below the flight, to drag a correction in
ANGLE_COLOURS = dict(zip(("pitch", "roll"), GATE_COLOURS, strict=False))


class TimePlot:
    """A plot on the shared time axis, which marks the chosen sounding and the selected stretch."""

    has_gates = False  # and so follows the view's unit

    def __init__(self, name: str, label: str, times: Range1d, **options: Any) -> None:
        self.values = Range1d(start=1, end=10)
        self.plot = new_plot(name, label, x_range=times, y_range=self.values, **options)
        self.plot.update(min_border_left=LEFT_BORDER, min_border_right=RIGHT_BORDER)
        self.plot.xaxis.visible = False
        self.plot.xaxis[0].ticker = BasicTicker(base=60, mantissas=[1, 2, 5, 10, 15, 30])
        self.plot.xgrid[0].ticker = self.plot.xaxis[0].ticker
        self._cursor = Span(dimension="height", location=0, line_color=CHOSEN, line_width=1.5)
        # Its default sides are models, and replacing a model makes Bokeh walk the whole document.
        self._marked = BoxAnnotation(
            left=0, right=0, fill_color=CHOSEN, fill_alpha=0.08, line_width=0
        )
        for mark in (self._cursor, self._marked):
            mark.level = "overlay"  # which moves without the data being painted again
            self.plot.add_layout(mark)
        self._drawn: object = None
        self._place: object = None
        self._unit: object = None

    def update(self, session: Session) -> None:
        """An edit leaves the scales as they are, so that its effect stands out."""
        window = session.window
        unit = session.view.unit if self.has_gates else None
        if (content := self.depends_on(session)) != self._drawn:
            self.show(session)
            if (window.place, unit) != (self._place, self._unit):
                set_home(self.values, *self.limits(session), keep_zoom=unit == self._unit)
            self._drawn, self._place, self._unit = content, window.place, unit
        self._cursor.location = window.seconds[session.chosen]
        if session.marked:
            self._marked.update(left=session.marked.start, right=session.marked.end)
        self._marked.visible = session.marked is not None

    def depends_on(self, session: Session) -> object:
        """It is drawn again whenever this changes."""
        return session.window

    def show(self, session: Session) -> None:
        raise NotImplementedError

    def limits(self, session: Session) -> tuple[float, float]:
        """The bottom and the top that fit a new window."""
        raise NotImplementedError


class Ruler(TimePlot):
    """The time axis of all, with a bar wherever an edit still holds or a doubt is open."""

    def __init__(self, times: Range1d) -> None:
        super().__init__("ruler", "", times)
        self.plot.yaxis.visible = self.plot.grid.visible = False
        self.plot.xaxis.visible = True
        self.plot.xaxis.formatter = CustomJSTickFormatter(code=MINUTES)
        self._bars = new_source("left", "right", "colour", "text")
        bars = self.plot.quad(top=1, bottom=0, color="colour", fill_alpha=0.6, source=self._bars)
        add_hover(self.plot, bars, "@text", point_policy="follow_mouse", attachment="above")

    def depends_on(self, session: Session) -> object:
        return session.window, len(session.journal.saved)  # saving fills in the notes

    def show(self, session: Session) -> None:
        line = session.window.line
        bars = [(d.start, d.end, DOUBT_COLOUR, str(d)) for d in doubts_of(line)]
        steps = session.journal.steps_of_rows(line.number)
        holders = np.column_stack([line.holders.values, line.holders.altitude])
        rows, columns = np.nonzero(holders != NO_EDIT)
        indices, first = holders[rows, columns], 0
        while first < len(steps):
            step, held = steps[first], np.zeros(len(holders), dtype=bool)
            held[rows[(indices >= first) & (indices < first + len(step))]] = True
            for run in runs(held):
                start, end = line.seconds[[run.start, run.stop - 1]]
                bars.append((start, end, EDIT_COLOURS[step[0].edit.action], describe(step)))
            first += len(step)
        half = min(typical_step(line.seconds), 1.0) / 2  # so that one record has a width
        fill(
            self.plot,
            self._bars,
            {
                "left": [bar[0] - half for bar in bars],
                "right": [bar[1] + half for bar in bars],
                "colour": [bar[2] for bar in bars],
                "text": [bar[3] for bar in bars],
            },
        )

    def limits(self, session: Session) -> tuple[float, float]:
        return 0.0, 1.0


class AltitudePlot(TimePlot):
    def __init__(self, times: Range1d) -> None:
        super().__init__("altitude", "Alt. (m)", times)
        self._lasers, self._used = new_source("x", "y"), new_source("x", "y", "delivered")
        self._inverted = new_source("x", "y")
        plot = self.plot
        plot.scatter(source=self._lasers, marker="square", size=1.5, color=CULLED, line_color=None)
        plot.line("x", "delivered", source=self._used, color=CULLED)
        used = plot.line(source=self._used, color=INK, line_width=1.5)
        plot.line(source=self._inverted, color=MISFIT, line_dash="dashed")
        add_hover(plot, used, "@y{0.0} m in use (black), inverted (red), as delivered (grey)")
        plot.yaxis[0].ticker.desired_num_ticks = 3

    def show(self, session: Session) -> None:
        window = session.window
        line, rows = window.line, window.rows
        seconds, records = line.seconds[rows], line.records.take(rows)
        lasers = np.empty((len(seconds), 0)) if records.lasers is None else records.lasers
        fill(
            self.plot, self._lasers, {"x": np.repeat(seconds, lasers.shape[1]), "y": lasers.ravel()}
        )
        used = line.processed.altitude[rows]
        fill(self.plot, self._used, {"x": seconds, "y": used, "delivered": records.altitude})
        fill(self.plot, self._inverted, {"x": window.seconds, "y": window.fit.altitude})

    def limits(self, session: Session) -> tuple[float, float]:
        window = session.window
        low, high = span_of(window.line.processed.altitude[window.rows], (30.0, 60.0))
        return max(low - ALTITUDE_ROOM, 0), high + ALTITUDE_ROOM


class _ChannelPlot(TimePlot):
    """Columns of the records as they were delivered, which no edit changes."""

    def __init__(self, name: str, label: str, times: Range1d, colours: dict[str, str]) -> None:
        super().__init__(name, label, times)
        self._source, self._columns = new_source("x", *colours), list(colours)
        for column, colour in colours.items():
            curve = self.plot.line("x", column, source=self._source, color=colour)
            add_hover(self.plot, curve, f"{column} @{column}")
        self.plot.yaxis[0].ticker.desired_num_ticks = 3

    def depends_on(self, session: Session) -> object:
        return session.window.place

    def show(self, session: Session) -> None:
        line, rows = session.window.line, session.window.rows
        seconds, given = line.seconds[rows], line.records.take(rows).columns()
        absent = np.full(len(seconds), np.nan)
        fill(
            self.plot,
            self._source,
            {"x": seconds} | {c: given.get(c, absent) for c in self._columns},
        )

    def limits(self, session: Session) -> tuple[float, float]:
        low, high = span_of(np.array([self._source.data[c] for c in self._columns]), (0.0, 1.0))
        room = 0.1 * (high - low) or 1.0
        return low - room, high + room


class TiltPlot(_ChannelPlot):
    def __init__(self, times: Range1d) -> None:
        super().__init__("tilt", "Tilt (°)", times, ANGLE_COLOURS)


class PowerLinePlot(_ChannelPlot):
    """With the level above which it culls, as a multiple of the line's usual one."""

    def __init__(self, times: Range1d, culls_above: float | None) -> None:
        super().__init__("powerline", "Monitor", times, {"powerline": INK})
        self._factor = culls_above
        self._limit = Span(location=0, line_color=MISFIT, line_dash="dashed", visible=False)
        self.plot.add_layout(self._limit)

    def show(self, session: Session) -> None:
        super().show(session)
        monitor = session.window.line.records.powerline
        heard = np.empty(0) if monitor is None else monitor[monitor > 0]
        if self._factor and len(heard):
            self._limit.update(location=self._factor * np.median(heard), visible=True)
