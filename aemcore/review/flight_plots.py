"""How the frame flew, and what its power-line monitor heard."""

import numpy as np
from bokeh.models import Range1d
from bokeh.models.annotations.geometry import Span

from aemcore.review.session import Session
from aemcore.review.style import CULLED, GATE_COLOURS, INK, MISFIT, add_hover, fill, new_source
from aemcore.review.time_plots import TimePlot
from aemcore.review.traces import span_of

ALTITUDE_ROOM = 10.0  # m above and below the flight, to drag a correction in
ANGLE_COLOURS = dict(zip(("pitch", "roll"), GATE_COLOURS, strict=False))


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
