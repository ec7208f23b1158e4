"""Marks on a section where other sections, and the user's faults or rivers, cross it."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from aemcore.figures.label import SurveyLabel
from aemcore.figures.section_panel import Section
from aemcore.figures.sheet import MUTED
from aemcore.figures.tracks import Trace

SMALLEST_ANGLE = 10.0  # degrees. Lines flown over each other weave, but do not cross
REACH = 100.0  # m to each side of a crossing, over which directions are taken
LABEL_SIZE = 6.5
LETTER_INCHES, TICK_INCHES = 0.062, 0.045


class Crossings:
    """An overlay for a SectionSheet. The earlier of ``traces`` are the first to get a label."""

    def __init__(self, label: SurveyLabel, traces: Sequence[Trace]) -> None:
        others = [(t.name, MUTED, _line(t)) for t in traces if t.distance[-1] > 0]
        self._others = [*_layer_lines(label), *others]
        self._tree = shapely.STRtree([line for *_, line in self._others])
        self.along = lru_cache(maxsize=1)(self._along)

    def __call__(self, panel: Axes, trace: Trace, section: Section) -> None:
        (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
        width, height = np.array(panel.bbox.size) / panel.figure.dpi
        taken: list[tuple[float, float]] = []
        marks, colours = [], []
        for distance, name, colour in self.along(trace):
            if not left <= distance <= right:
                continue
            half = (len(name) + 1) * LETTER_INCHES * (right - left) / width / 2
            x = float(np.clip(distance, left + half, right - half))
            ground = np.interp(distance, section.distance, section.ground)
            # Only a crossing that has room for its name reaches up to it.
            tip = ground + TICK_INCHES * (top - bottom) / height
            if all(abs(x - other) > half + room for other, room in taken):
                taken.append((x, half))
                tip, plate = top, {"facecolor": "white", "linewidth": 0, "pad": 0.4}
                text = panel.text(
                    x, 1 - 0.025 / height, name, size=LABEL_SIZE, c=colour, bbox=plate
                )
                text.set(ha="center", va="top", transform=panel.get_xaxis_transform())
            marks.append([(distance, ground), (distance, tip)])
            colours.append(colour)
        panel.add_collection(LineCollection(marks, colors=colours, linewidths=0.6), autolim=False)

    def _along(self, trace: Trace) -> list[tuple[float, str, str]]:
        """The distance in m along the trace, the name and the colour of each crossing."""
        if trace.distance[-1] == 0:
            return []
        own, found = _line(trace), []
        for index in np.sort(self._tree.query(own, "intersects")):
            name, colour, other = self._others[index]
            for point in [] if other == own else shapely.get_parts(own & other):
                if isinstance(point, shapely.Point) and _angle(own, other, point) > SMALLEST_ANGLE:
                    found.append((own.project(point), name, colour))
        return found


def _line(trace: Trace) -> shapely.LineString:
    return shapely.LineString(np.column_stack([trace.easting, trace.northing]))


def _angle(first: shapely.LineString, second: shapely.LineString, point: shapely.Point) -> float:
    bearings = []
    for line in (first, second):
        ends = np.maximum(line.project(point) + np.array([-REACH, REACH]), 0)
        if line.is_closed and line.length < 4 * REACH:  # a small outline has no one direction
            return 90.0
        start, stop = shapely.get_coordinates(shapely.line_interpolate_point(line, ends))
        bearings.append(np.degrees(np.arctan2(*(stop - start))))
    return float(abs((bearings[0] - bearings[1] + 90) % 180 - 90))


def _layer_lines(label: SurveyLabel) -> Iterator[tuple[str, str, shapely.LineString]]:
    for layer in label.geography.layers:
        if layer.on_sections:
            from aemcore.figures.map_layers import name_of, style_of
            from aemcore.formats.gis.features import read_features

            colour = style_of(layer).colour
            for shape, name in zip(*read_features(layer, label.crs), strict=True):
                for line in shapely.get_parts(shape.boundary if shape.area else shape):
                    if line.length:
                        yield str(name) or name_of(layer), colour, line
