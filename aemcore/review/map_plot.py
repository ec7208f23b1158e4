"""The map: flight lines, GIS layers, residuals, and where the window lies."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import shapely
from bokeh.events import RangesUpdate
from bokeh.models import (
    ColumnDataSource,
    LinearColorMapper,
    NumeralTickFormatter,
    PanTool,
    WheelZoomTool,
)
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import RdYlBu

from aemcore.review.residuals import Bounds, Residuals
from aemcore.review.style import CHOSEN, CULLED, FONT_SIZE, INK, add_hover, new_plot
from aemcore.review.survey import Survey
from aemcore.review.window import Window
from aemcore.tables import Floats

CELLS = 60  # across the view; each shows its worst residual
TOLERANCE = 2.0  # m by which a drawn line may differ from the true one
SURROUNDINGS = 2000.0  # m around the survey in which GIS layers are drawn
GIS_COLOUR = "#7a4b12"


class MapPlot:
    def __init__(self, survey: Survey) -> None:
        self.plot = plot = new_plot("map", "", match_aspect=True)
        outline, self._view = _outline(survey)
        self._residuals: Residuals | None = None
        tracks = plot.line(**outline, color=CULLED)
        plot.x_range.renderers = plot.y_range.renderers = [tracks]
        self._window = ColumnDataSource({"x": [], "y": []})
        plot.line(source=self._window, color=CHOSEN, line_width=14, alpha=0.4, line_cap="square")
        self._points = ColumnDataSource({"x": [], "y": [], "line": [], "residual": []})
        self._draw_residuals(survey.config.qc.target)
        self._draw_layers(survey)
        self._chosen = ColumnDataSource({"x": [], "y": []})
        plot.scatter(source=self._chosen, size=11, fill_color=None, line_color=INK, line_width=2)
        zoom = WheelZoomTool(zoom_on_axis=False)
        plot.add_tools(PanTool(), zoom)
        plot.toolbar.active_scroll = zoom
        for axis in plot.axis:
            axis.formatter = NumeralTickFormatter(format="0")
            axis.ticker.desired_num_ticks = 3
        plot.yaxis.major_label_orientation = "vertical"
        plot.on_event(RangesUpdate, self._follow_view)

    def show(self, window: Window, residuals: Residuals) -> None:
        soundings = window.soundings.take(window.inside)
        self._window.data = {"x": soundings.easting, "y": soundings.northing}
        self._residuals = residuals
        self._thin_residuals()

    def choose(self, window: Window, row: int) -> None:
        soundings = window.soundings
        self._chosen.data = {"x": soundings.easting[[row]], "y": soundings.northing[[row]]}

    def _draw_residuals(self, target: float) -> None:
        """Blue under the QC's target, and yellow to red over it."""
        colours = LinearColorMapper(palette=RdYlBu[10], low=0, high=2 * target)
        fill = {"field": "residual", "transform": colours}
        points = self.plot.scatter(source=self._points, size=5, fill_color=fill, line_color=None)
        add_hover(self.plot, points, "Line @line{0}: residual @residual{0.00}")
        key = ColorBar(color_mapper=colours, width=8, padding=2, title="Residual")
        key.update(title_text_font_style="normal", title_text_font_size=FONT_SIZE)
        self.plot.add_layout(key, "right")

    def _draw_layers(self, survey: Survey) -> None:
        around = np.add(self._view, SURROUNDINGS * np.array([-1, -1, 1, 1]))
        for shapes in survey.layers:
            # Twice, since a collection can hold multi-part shapes.
            parts = shapely.get_parts(shapely.get_parts(shapely.clip_by_rect(shapes, *around)))
            kind = shapely.get_dimensions(parts)
            outlines = [*parts[kind == 1], *shapely.get_rings(parts[kind == 2])]
            self.plot.line(**_joined(outlines), color=GIS_COLOUR, line_width=2)
            x, y = shapely.get_coordinates(parts[kind == 0]).T
            self.plot.scatter(x.copy(), y.copy(), marker="square", color=GIS_COLOUR)

    def _follow_view(self, event: RangesUpdate) -> None:
        west, south, east, north = np.array([event.x0, event.y0, event.x1, event.y1], dtype=float)
        self._view = (west, south, east, north)
        self._thin_residuals()

    def _thin_residuals(self) -> None:
        if self._residuals is not None:
            shown = self._residuals.worst_in_cells(self._view, CELLS)
            self._points.data = {
                "x": shown.easting,
                "y": shown.northing,
                "line": shown.line.astype(float),
                "residual": shown.residual,
            }


@cache
def _outline(survey: Survey) -> tuple[dict[str, Floats], Bounds]:
    """The flight lines as they are drawn, and their bounds. Every tab has the same."""
    placed = [track[np.isfinite(track).all(axis=1)] for track in survey.tracks.values()]
    everywhere = np.concatenate(placed)
    (west, south), (east, north) = everywhere.min(axis=0), everywhere.max(axis=0)
    # Doubling the last place makes a path even of a line with one record.
    paths = (shapely.linestrings(np.vstack([each, each[-1]])) for each in placed if len(each))
    return _joined(paths), (west, south, east, north)


def _joined(paths: Iterable[shapely.Geometry]) -> dict[str, Floats]:
    """Many paths as one with NaN between them, which draws far faster."""
    gap = np.full((1, 2), np.nan)
    corners = (
        shapely.get_coordinates(shapely.simplify(path, TOLERANCE, preserve_topology=False))
        for path in paths
    )
    x, y = np.concatenate([gap, *(part for path in corners for part in (path, gap))]).T
    return {"x": x.copy(), "y": y.copy()}
