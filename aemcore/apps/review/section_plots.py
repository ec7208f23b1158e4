"""The window's LCI, and its residual."""

import numpy as np
from bokeh.models import FixedTicker, LogColorMapper, PrintfTickFormatter, Range1d
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.legends import ColorBar
from matplotlib.colors import to_hex

from aemcore.apps.review.session import Session
from aemcore.apps.review.style import (
    CULLED,
    INK,
    MISFIT,
    add_hover,
    fill,
    new_source,
    set_home,
    span_of,
)
from aemcore.apps.review.survey import Survey
from aemcore.apps.review.time_plots import TimePlot
from aemcore.config.figures import ColourScale
from aemcore.drawing.colours import PERCENTILES, ROUND_VALUES, SMALLEST_SPAN, resistivity_colours
from aemcore.processing.series import fill_gaps, typical_step

BELOW_DOI = 1.2  # the section's depth over that of its deepest DOI
PIXELS_A_SOUNDING, MOST_PIXELS = 4, 4000  # along the time axis
LONGEST_REACH = 60.0  # s, which a line's only sounding has
KEY_TICKS = 6  # at most, on the colour key


class SectionPlot(TimePlot):
    """The LCI by depth, veiled below the standard DOI."""

    def __init__(self, survey: Survey, times: Range1d) -> None:
        super().__init__("section", "Depth (m)", times)
        self.plot.yaxis[0].ticker.desired_num_ticks = 4
        self._scale = survey.config.figures.colours
        tops = np.concatenate([[0.0], np.cumsum(survey.lci.thickness)])
        self._edges = np.append(tops, BELOW_DOI * tops[-1])
        self._cells = new_source("image", "x", "y", "dw", "dh")
        self._veil = new_source("x", "y1")
        # Its limits follow the window, so it takes the palette but no classes or colour file.
        plain = ColourScale(palette=self._scale.palette, minimum=1, maximum=10)
        palette = [to_hex(shade) for shade in resistivity_colours(plain)[0](np.linspace(0, 1, 256))]
        self._colours = LogColorMapper(palette=palette, low=1, high=1000, nan_color="white")
        cells = self.plot.image(source=self._cells, color_mapper=self._colours, dilate=True)
        self.plot.varea(source=self._veil, y2=self._edges[-1], color="white", alpha=0.6)
        add_hover(self.plot, cells, "@image{0.0} Ωm at $y{0.0} m")
        self._ticks = FixedTicker(ticks=[])
        key = ColorBar(color_mapper=self._colours, width=8, padding=2, margin=0, title="Ωm")
        key.update(title_text_font_style="normal", title_standoff=0, label_standoff=2)
        key.update(ticker=self._ticks, formatter=PrintfTickFormatter(format="%f"))
        self.plot.add_layout(key, "right")

    def show(self, session: Session) -> None:
        window = session.window
        # A strip of pixels for each layer paints far faster than a box for each of its cells.
        step = min(typical_step(window.seconds), LONGEST_REACH)
        start, end = window.seconds[0] - step / 2, window.seconds[-1] + step / 2
        count = min(round(PIXELS_A_SOUNDING * (end - start) / step), MOST_PIXELS)
        middles = start + (np.arange(count) + 0.5) * (end - start) / count
        nearest = np.searchsorted((window.seconds[:-1] + window.seconds[1:]) / 2, middles)
        # A model reaches halfway to the next sounding, but not across a gap.
        is_reached = np.abs(window.seconds[nearest] - middles) <= step
        strips = np.where(is_reached, window.fit.resistivity[nearest].T, np.nan)
        fill(
            self.plot,
            self._cells,
            {
                "image": list(strips.astype(np.float32, order="C")[:, None]),
                "x": np.full(len(strips), start),
                "dw": np.full(len(strips), end - start),
                "y": self._edges[:-1],
                "dh": np.diff(self._edges),
            },
        )
        doi = np.fmin(fill_gaps(window.doi)[nearest], self._edges[-1])
        fill(self.plot, self._veil, {"x": middles, "y1": doi})

    def limits(self, session: Session) -> tuple[float, float]:
        window = session.window
        _, deepest = span_of(window.doi, (0.0, self._edges[-1]))
        resolved = window.fit.resistivity[self._edges[:-1] < window.doi[:, None]]
        if len(resolved):
            low, high = np.percentile(resolved, PERCENTILES)
            widening = np.sqrt(max(SMALLEST_SPAN * low / high, 1.0))
            low = self._scale.minimum or min(low / widening, (self._scale.maximum or np.inf) / 2)
            high = self._scale.maximum or max(high * widening, 2 * low)
            self._colours.update(low=low, high=high)
            ticks = ROUND_VALUES[(low <= ROUND_VALUES) & (high >= ROUND_VALUES)]
            self._ticks.ticks = ticks[:: len(ticks) // KEY_TICKS + 1].tolist()
        return min(BELOW_DOI * deepest, self._edges[-1]), 0.0


class ResidualPlot(TimePlot):
    """With the QC's target."""

    def __init__(self, survey: Survey, times: Range1d) -> None:
        super().__init__("residual", "Residual", times)
        self._target = survey.config.qc.target
        self._points = new_source("x", "y", "colour")
        self.plot.add_layout(Span(location=self._target, line_color=CULLED, line_dash="dashed"))
        self.plot.line(source=self._points, color=INK)
        dots = self.plot.scatter(source=self._points, color="colour", size=3)
        add_hover(self.plot, dots, "Residual @y{0.00}")
        self.plot.yaxis[0].ticker.desired_num_ticks = 2

    def show(self, session: Session) -> None:
        window = session.window
        residual = window.fit.residual
        colour = np.where(residual > self._target, MISFIT, INK).tolist()
        fill(self.plot, self._points, {"x": window.seconds, "y": residual, "colour": colour})
        set_home(self.values, *self.limits(session))

    def limits(self, session: Session) -> tuple[float, float]:
        window = session.window
        _, worst = span_of(window.fit.residual, (0.0, 0.0))
        return 0.0, 1.15 * max(worst, self._target)
