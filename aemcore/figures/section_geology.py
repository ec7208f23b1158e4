"""Horizons and boreholes on sections. Each class is an ``Overlay`` of a SectionSheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from aemcore.config.horizons import Horizon
from aemcore.figures.borehole_marks import NAME, OTHER_BEDS, lithology_colours, title_of
from aemcore.figures.keys import ColourKey
from aemcore.figures.section_panel import ELEVATION, Section
from aemcore.figures.sheet import BLUE, INK, PURPLE, VERMILION
from aemcore.figures.tracks import Trace
from aemcore.geology.boreholes import Borehole
from aemcore.geology.horizons import pick_in_layers
from aemcore.tables import Floats

HORIZON_COLOURS = (VERMILION, BLUE, PURPLE, INK)
COLUMN, CLEARANCE = 0.07, 0.75  # inches: a column's width, and between two boreholes
LOG_PARTS = 100  # of a log's column, each in one colour
PLATE = {"facecolor": "white", "linewidth": 0, "pad": 0.2}
SMALL: dict[str, Any] = NAME | {"size": 6, "annotation_clip": True}


@dataclass(frozen=True)
class HorizonLines:
    """Each horizon as that panel's own models have it, broken wherever it is blank."""

    horizons: Sequence[Horizon]

    def __call__(self, axes: Axes, _trace: Trace, section: Section) -> None:
        left, right = axes.get_xlim()
        drawn = [horizon for horizon in self.horizons if horizon.has_range]
        for number, (horizon, colour) in enumerate(zip(drawn, cycle(HORIZON_COLOURS)), 1):
            picks = pick_in_layers(section.values, section.tops, section.doi, horizon)
            level = section.ground - picks.depth
            halo = [withStroke(linewidth=2, foreground="white")]
            axes.plot(*section.stroke(level), c=colour, lw=1, path_effects=halo, zorder=3)
            shown = (section.distance > left) & (section.distance < right) & np.isfinite(level)
            if len(rows := np.flatnonzero(shown)):
                row = rows[len(rows) * number // (4 * len(drawn) + 8)]
                place = section.distance[row], level[row]
                name = f"{horizon.name}, {horizon.surface}"
                axes.annotate(name, place, (0, -3), color=colour, va="top", **SMALL)


@dataclass(frozen=True)
class BoreholeColumns:
    """The beds on the left and the log on the right. Of two that would overlap, the nearer."""

    boreholes: Sequence[Borehole]
    key: ColourKey
    max_distance: float  # m from the section

    @cached_property
    def _colours(self) -> dict[str, str]:
        return lithology_colours(self.boreholes)

    def __call__(self, axes: Axes, trace: Trace, section: Section) -> None:
        if not self.boreholes or len(trace.easting) < 2:
            return
        path = shapely.linestrings(trace.easting, trace.northing)
        points = shapely.points([(hole.easting, hole.northing) for hole in self.boreholes])
        offset, along = shapely.distance(path, points), shapely.line_locate_point(path, points)
        left, right = axes.get_xlim()
        per_inch = (right - left) * axes.figure.dpi / axes.bbox.width
        near = np.flatnonzero((offset <= self.max_distance) & (along >= left) & (along <= right))
        taken: list[float] = []
        for row in near[np.argsort(offset[near], kind="stable")]:
            hole, width = self.boreholes[row], COLUMN * per_inch
            x = float(np.clip(along[row], left + width, right - width))
            if hole.depth and all(abs(x - other) > CLEARANCE * per_inch for other in taken):
                taken.append(x)
                has_collar = section.level_label == ELEVATION and np.isfinite(hole.elevation)
                ground = float(np.interp(x, section.distance, section.ground))
                top = hole.elevation if has_collar else ground
                self._draw(axes, hole, x, top, width)
                name, side = (
                    f"{title_of(hole)}, {offset[row]:.0f} m off",
                    (x - left) / (right - left),
                )
                align = "left" if side < 0.05 else "right" if side > 0.95 else "center"
                axes.annotate(name, (x, ground), (0, 2), ha=align, va="bottom", bbox=PLATE, **SMALL)

    def _draw(self, axes: Axes, hole: Borehole, x: float, top: float, width: float) -> None:
        start = x - width * (bool(hole.beds) + bool(hole.log)) / 2
        points_per_metre = 72 * axes.bbox.height / axes.figure.dpi / np.ptp(axes.get_ylim())
        if hole.beds:
            depths = np.array([(bed.top, bed.bottom) for bed in hole.beds])
            fills = [self._colours.get(bed.lithology, OTHER_BEDS) for bed in hole.beds]
            _add_boxes(axes, start, width, top - depths, fc=fills, ec=INK, lw=0.3)
            for bed in hole.beds:
                if (bed.bottom - bed.top) * points_per_metre > 6:
                    place = start, top - (bed.top + bed.bottom) / 2
                    axes.annotate(
                        bed.lithology[:14], place, (-2, 0), ha="right", va="center", **SMALL
                    )
            start += width
        if log := hole.log:
            edges = np.linspace(log.top[0], log.bottom[-1], LOG_PARTS + 1)
            values = np.ma.masked_invalid(1 / log.mean_conductivity(edges[:-1], edges[1:]))
            levels = top - np.column_stack([edges[:-1], edges[1:]])
            _add_boxes(
                axes, start, width, top - edges[None, [0, -1]], fc="white", ec="white", lw=1.2
            )
            fills = self.key.cmap(self.key.norm(values))
            _add_boxes(axes, start, width, levels, fc=fills, lw=0, antialiased=False)


def _add_boxes(axes: Axes, left: float, width: float, levels: Floats, **style: Any) -> None:
    """One for each row of ``levels``, which is a top and a bottom."""
    right = left + width
    boxes = [[(left, top), (right, top), (right, base), (left, base)] for top, base in levels]
    axes.add_collection(PolyCollection(boxes, zorder=5, **style), autolim=False)
