"""The chosen sounding's own model, and any borehole near it."""

import numpy as np
from bokeh.models import Range1d

from aemcore.figures.borehole_marks import LOG_COLOUR, OTHER_BEDS, lithology_colours
from aemcore.geology.boreholes import Borehole, nearest_borehole
from aemcore.review.section_plots import BELOW_DOI
from aemcore.review.session import Session
from aemcore.review.style import FONT_SIZE, INK, add_hover, fill, new_plot, new_source, set_home
from aemcore.review.survey import Survey
from aemcore.review.traces import span_of

ROOM = 1.6  # a factor around the resistivities
BEDS_FROM = 0.78  # of the plot's width
NAMED_BED = 0.08  # of the plot's depth: a thinner bed is named only under the pointer


class ModelPlot:
    """The model is dashed below its standard DOI."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._colours = lithology_colours(survey.surroundings.boreholes)
        self._values, self._depths = Range1d(start=1, end=10), Range1d(start=1, end=0)
        ranges = {"x_range": self._values, "y_range": self._depths}
        self.plot = plot = new_plot("model", "Depth (m)", x_axis_type="log", **ranges)
        plot.xaxis.axis_label = "Resistivity (Ωm)"
        plot.yaxis[0].ticker.desired_num_ticks = 4
        plot.extra_x_ranges = {"share": Range1d(start=0, end=1)}
        plot.extra_x_scales = {"share": plot.y_scale.clone()}
        self._beds = new_source("top", "bottom", "middle", "colour", "text", "name")
        beside = {"source": self._beds, "x_range_name": "share"}
        beds = plot.quad(left=BEDS_FROM, right=1, fill_color="colour", line_color=INK, **beside)
        names = plot.text((BEDS_FROM + 1) / 2, "middle", "name", text_font_size=FONT_SIZE, **beside)
        names.glyph.update(text_align="center", text_baseline="middle")
        add_hover(plot, beds, "@text, @top{0.0} to @bottom{0.0} m")
        self._log, self._model = new_source("log", "depth"), new_source("x", "y", "resolved")
        plot.line("log", "depth", source=self._log, color=LOG_COLOUR)
        whole = plot.line(source=self._model, color=INK, line_dash="dashed")
        plot.line("x", "resolved", source=self._model, color=INK, line_width=2)
        add_hover(plot, whole, "@x{0.0} Ωm at @y{0.0} m")
        self.borehole = ""  # which is shown, in words
        self._drawn: object = None

    def update(self, session: Session) -> None:
        window, row = session.window, session.chosen
        if (window, row) == self._drawn:
            return
        self._drawn = window, row
        tops = np.concatenate([[0.0], np.cumsum(self._survey.lci.thickness)])
        depth = np.repeat(np.append(tops, BELOW_DOI * tops[-1]), 2)[1:-1]
        resolved = np.where(np.repeat(tops < window.doi[row], 2), depth, np.nan)
        fill(
            self.plot,
            self._model,
            {
                "x": np.repeat(window.fit.resistivity[row], 2),
                "y": depth,
                "resolved": np.minimum(resolved, window.doi[row]),
            },
        )
        place = window.soundings.easting[row], window.soundings.northing[row]
        reach = self._survey.config.boreholes.drawn_within
        hole = nearest_borehole(self._survey.surroundings.boreholes, *place, reach)
        self.borehole = f"{hole.name}, {hole.distance_to(*place):.0f} m away" if hole else ""
        deepest = min(BELOW_DOI * span_of(window.doi, (0.0, depth[-1]))[1], depth[-1])
        self._show_borehole(hole, deepest)
        shown = window.fit.resistivity[:, tops < deepest]
        if hole and hole.log:
            shown = np.append(shown, np.percentile(1 / hole.log.conductivity, [1, 99]))
        low, high = span_of(shown, (1.0, 1000.0)) * np.array([1 / ROOM, ROOM])
        share = BEDS_FROM if hole and hole.beds else 1.0
        set_home(self._values, low, low * (high / low) ** (1 / share))
        set_home(self._depths, deepest, 0.0)

    def _show_borehole(self, hole: Borehole | None, deepest: float) -> None:
        curve = np.empty((2, 0))
        if hole and (log := hole.log):
            gaps = np.flatnonzero(log.top[1:] > log.bottom[:-1] + 1e-6) + 1
            samples = [1 / log.conductivity, (log.top + log.bottom) / 2]
            curve = np.insert(samples, gaps, np.nan, axis=1)
        fill(self.plot, self._log, {"log": curve[0], "depth": curve[1]})
        beds = hole.beds if hole else ()
        fill(
            self.plot,
            self._beds,
            {
                "top": [bed.top for bed in beds],
                "bottom": [bed.bottom for bed in beds],
                "middle": [(bed.top + bed.bottom) / 2 for bed in beds],
                "colour": [self._colours.get(bed.lithology, OTHER_BEDS) for bed in beds],
                "text": [bed.lithology for bed in beds],
                "name": [
                    b.lithology[:10] * int(b.bottom - b.top > NAMED_BED * deepest) for b in beds
                ],
            },
        )
