"""The map: the basemap, GIS layers, boreholes, flight lines, residuals, and what is being shown.

The page's script moves it, and marks the stretches that are in view and selected.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import shapely
from bokeh.models import LinearColorMapper, NumeralTickFormatter, Range1d
from bokeh.palettes import RdYlBu
from matplotlib.colors import to_hex
from numpy.typing import NDArray
from pydantic import BaseModel, FiniteFloat, PositiveInt

from aemcore.apps.review.panel import (
    CHOSEN,
    FONT_SIZE,
    INK,
    SIDE_COLOURS,
    Columns,
    Panel,
    new_source,
)
from aemcore.apps.review.session import Session
from aemcore.apps.review.survey import Layer, Survey
from aemcore.apps.review.viewer import Bounds, Residuals
from aemcore.readers.gis.rasters import read_picture

CELLS = 60  # across the view; each shows its worst residual
TOLERANCE = 2.0  # m by which a drawn line may differ from the true one
SURROUNDINGS = 2000.0  # m around the survey in which GIS layers are drawn
MOST_PIXELS = 1200  # of the basemap, along each side
TRACK_COLOUR = "#83888e"


class MapView(BaseModel):
    """What the browser has in its frame."""

    bounds: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
    width: PositiveInt  # pixels
    height: PositiveInt


class MapPlot(Panel):
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        outline, self.bounds = _outline(survey)
        self._view = west, south, east, north = self.bounds
        x_range = Range1d(start=west, end=east + 1, syncable=False)
        y_range = Range1d(start=south, end=north + 1, syncable=False)
        super().__init__("map", "", x_range=x_range, y_range=y_range)
        plot = self.plot
        self._picture = new_source("image", "x", "y", "dw", "dh")
        plot.image_rgba(source=self._picture)
        plot.grid.visible = survey.surroundings.basemap is None
        plot.line(outline["x"], outline["y"], color=TRACK_COLOUR)
        self._beside = {side: new_source("x", "y") for side in SIDE_COLOURS}
        for side, source in self._beside.items():
            plot.line(source=source, color=SIDE_COLOURS[side], line_width=3, alpha=0.8)
        self._track = new_source("x", "y", "seconds", name="track")
        plot.line(source=self._track, color=CHOSEN)
        for name, alpha in (("in_view", 0.3), ("selected", 1.0)):
            part = new_source("x", "y", name=name, syncable=False)
            plot.line(source=part, color=CHOSEN, line_width=13, alpha=alpha, line_cap="round")
        self._points = new_source("x", "y", "line", "residual")
        self._draw_residuals(survey.config.qc.target)
        for layer in survey.surroundings.layers:
            self._draw_layer(layer)
        self._draw_boreholes()
        self._chosen = new_source("x", "y")
        plot.scatter(source=self._chosen, size=13, fill_color=None, line_color=INK, line_width=2)
        for axis in plot.axis:
            axis.formatter = NumeralTickFormatter(format="0")
            axis.ticker.desired_num_ticks = 2
        plot.yaxis.major_label_orientation = "vertical"
        plot.min_border_bottom = 24
        self._residuals: Residuals | None = None

    def update(self, session: Session) -> None:
        window, row = session.window, [session.chosen]
        soundings = window.soundings
        self.fill(self._chosen, x=soundings.easting[row], y=soundings.northing[row])
        if session.residuals is not self._residuals:
            self._residuals = session.residuals
            self._thin_residuals()
        super().update(session)

    def depends_on(self, session: Session) -> object:
        return session.window.place, session.neighbours

    def show(self, session: Session) -> None:
        window, tracks = session.window, self._survey.tracks
        x, y = tracks[window.line.number][window.rows].T.copy()
        self.fill(self._track, x=x, y=y, seconds=window.line.seconds[window.rows])
        for side, source in self._beside.items():
            beside = session.neighbours.get(side)
            path = _joined(_paths([tracks[beside.line]] if beside else []))
            self.fill(source, x=path["x"], y=path["y"])

    def look(self, view: MapView) -> None:
        """Send as much detail as the view has room for."""
        self._view = west, south, east, north = view.bounds
        self._thin_residuals()
        self.plot.hold_render = False
        if basemap := self._survey.surroundings.basemap:
            shape = min(view.height, MOST_PIXELS), min(view.width, MOST_PIXELS)
            crs = self._survey.config.survey.crs
            rgba = read_picture(basemap, crs, (west, east, south, north), shape)
            image = np.rint(255 * rgba[::-1]).astype(np.uint8, order="C").view(np.uint32)[..., 0]
            place = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
            self._picture.data = {"image": [image], **place}

    def _draw_residuals(self, target: float) -> None:
        """Blue under the QC's target, and yellow to red over it."""
        colours = LinearColorMapper(palette=RdYlBu[10], low=0, high=2 * target)
        shade = {"field": "residual", "transform": colours}
        points = self.plot.scatter(source=self._points, size=5, fill_color=shade, line_color=None)
        self.add_hover(points, "Line @line{0}: residual @residual{0.00}")
        self.add_key("Residual", colours, title_text_font_size=FONT_SIZE)

    def _draw_layer(self, layer: Layer) -> None:
        """A pale casing keeps its lines clear on a photo. The pointer names each feature."""
        around = np.add(self.bounds, SURROUNDINGS * np.array([-1, -1, 1, 1]))
        parts, labels = shapely.clip_by_rect(layer.shapes, *around), layer.labels
        for _ in range(2):  # a collection can hold multi-part shapes
            parts, whole = shapely.get_parts(parts, return_index=True)
            labels = labels[whole]
        names, codes = np.unique(labels, return_inverse=True)
        texts = {code: f"{layer.name}: {name}".rstrip(": ") for code, name in enumerate(names)}
        kind, style = shapely.get_dimensions(parts), layer.style
        rings, area = shapely.get_rings(parts[kind == 2], return_index=True)
        colour, width = to_hex(style.colour), max(2 * style.width, 1.5)
        if len(paths := [*parts[kind == 1], *rings]):
            lines = _joined(paths)
            lines["code"] = np.r_[codes[kind == 1], codes[kind == 2][area]][lines.pop("path")]
            casing = self.plot.line(source=lines, color="white", line_width=width + 2, alpha=0.6)
            pen = {"color": colour, "line_width": width, "line_dash": style.line}
            drawn = self.plot.line(source=casing.data_source, **pen)
            self.add_hover(drawn, "@code{custom}", texts, line_policy="interp")
        if (kind == 0).any():
            x, y = shapely.get_coordinates(parts[kind == 0]).T.copy()
            points = {"x": x, "y": y, "code": codes[kind == 0]}
            pen = {"marker": "square", "size": 7, "fill_color": colour, "line_color": "white"}
            self.add_hover(self.plot.scatter(source=points, **pen), "@code{custom}", texts)

    def _draw_boreholes(self) -> None:
        if holes := self._survey.surroundings.boreholes:
            places = {"x": [h.easting for h in holes], "y": [h.northing for h in holes]}
            pen = {"marker": "diamond", "size": 11, "fill_color": "white", "line_color": INK}
            marks = self.plot.scatter(source=places | {"text": [h.name for h in holes]}, **pen)
            self.add_hover(marks, "Borehole @text")

    def _thin_residuals(self) -> None:
        if self._residuals is not None:
            shown = self._residuals.worst_in_cells(self._view, CELLS)
            self.fill(
                self._points,
                x=shown.easting,
                y=shown.northing,
                line=shown.line.astype(float),
                residual=shown.residual,
            )


@cache
def _outline(survey: Survey) -> tuple[Columns, Bounds]:
    """The flight lines as they are drawn, and their bounds. Every tab has the same."""
    paths = _paths(survey.tracks.values())
    west, south, east, north = shapely.total_bounds(paths).tolist()
    return _joined(paths), (west, south, east, north)


def _paths(tracks: Iterable[NDArray[Any]]) -> list[shapely.Geometry]:
    placed = (track[np.isfinite(track).all(axis=1)] for track in tracks)
    # Doubling the last place makes a path even of a line with one record.
    return [shapely.linestrings(np.vstack([each, each[-1]])) for each in placed if len(each)]


def _joined(paths: list[shapely.Geometry]) -> Columns:
    """Many paths as one with NaN between them, which draws far faster."""
    simple = shapely.simplify(np.array(paths, dtype=object), TOLERANCE, preserve_topology=False)
    corners, path = shapely.get_coordinates(simple, return_index=True)
    gaps = np.flatnonzero(np.diff(path)) + 1
    x, y = np.insert(corners, gaps, np.nan, axis=0).T.copy()
    return {"x": x, "y": y, "path": np.insert(path, gaps, 0)}
