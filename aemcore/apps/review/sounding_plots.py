"""The chosen sounding: its decay and fit, its own model, and any borehole near it."""

import numpy as np
from bokeh.models import Range1d

from aemcore.apps.review.gestures import DECAY, decay_times
from aemcore.apps.review.section_plots import BELOW_DOI
from aemcore.apps.review.session import Session
from aemcore.apps.review.style import (
    CULLED,
    FONT_SIZE,
    INK,
    MOMENT_COLOURS,
    add_hover,
    fill,
    new_plot,
    new_source,
    set_home,
    span_of,
    span_of_gates,
)
from aemcore.apps.review.survey import Survey
from aemcore.apps.review.window import Window
from aemcore.core.boreholes import Borehole, nearest_borehole
from aemcore.processing.reasons import Reason
from aemcore.products.boreholes.marks import LOG_COLOUR, OTHER_BEDS, lithology_colours

TIME_ROOM = 1.4  # a factor around the times
FLOOR = 1e-3  # of a value, where an error bar that reaches zero ends

RESISTIVITY_ROOM = 1.6  # a factor around the resistivities
BEDS_FROM = 0.78  # of the plot's width
NAMED_BED = 0.08  # of the plot's depth: a thinner bed is named only under the pointer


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
            set_home(self._times, first / TIME_ROOM, last * TIME_ROOM)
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
        low, high = span_of(shown, (1.0, 1000.0)) * np.array(
            [1 / RESISTIVITY_ROOM, RESISTIVITY_ROOM]
        )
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
