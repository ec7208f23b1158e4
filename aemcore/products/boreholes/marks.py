"""How boreholes look on any figure: as a log, a column of beds, or a dot on a map."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from aemcore.core.boreholes import Borehole
from aemcore.drawing.colours import INK
from aemcore.drawing.label import shortened
from aemcore.drawing.sheet import keep_in_panel

# Earth tones, unlike any resistivity scale, for the most drilled lithologies in turn
BED_COLOURS = ("#a9805b", "#f3e2b3", "#d98c7a", "#9fb7c9", "#b9c79a", "#c9a9cf", "#e8b04f")
OTHER_BEDS, LOG_COLOUR = "#d5d5d5", "#8c939e"
NAME: dict[str, Any] = {
    "size": 7,
    "zorder": 8,
    "path_effects": [withStroke(linewidth=2, foreground="white")],
    "textcoords": "offset points",
}
MOST_NAMES = 40  # on a map


def title_of(hole: Borehole) -> str:
    return f"{hole.name} (prior)" if hole.is_prior else hole.name


def lithology_colours(boreholes: Sequence[Borehole]) -> dict[str, str]:
    """The same in every figure of a survey. Rarer lithologies have none, and get OTHER_BEDS."""
    drilled = Counter[str]()
    for bed in (bed for hole in boreholes for bed in hole.beds):
        drilled[bed.lithology] += round(100 * (bed.bottom - bed.top))
    return dict(zip((name for name, _ in drilled.most_common()), BED_COLOURS, strict=False))


def draw_log(axes: Axes, hole: Borehole) -> None:
    """Resistivity against depth, broken at its gaps."""
    if log := hole.log:
        gaps = np.flatnonzero(log.top[1:] > log.bottom[:-1] + 1e-6) + 1
        curve = np.insert([1 / log.conductivity, (log.top + log.bottom) / 2], gaps, np.nan, axis=1)
        axes.plot(*curve, color=LOG_COLOUR, linewidth=0.6, label="Log", zorder=2)


def draw_beds(
    axes: Axes, hole: Borehole, colours: dict[str, str], sides: tuple[float, float]
) -> None:
    """A column between these shares of the width of a panel of depths, named where they fit."""
    place, (left, right) = axes.get_yaxis_transform(), sides
    points_per_metre = 72 * axes.bbox.height / axes.figure.dpi / np.ptp(axes.get_ylim())
    letters = int((right - left) * axes.bbox.width / axes.figure.dpi * 16)
    for bed in hole.beds:
        fill, bottom = colours.get(bed.lithology, OTHER_BEDS), min(bed.bottom, max(axes.get_ylim()))
        box = Rectangle((left, bed.top), right - left, bottom - bed.top, fc=fill, ec=INK, lw=0.4)
        if bottom > bed.top:
            box.set(transform=place, zorder=2.5)
            axes.add_patch(box)
        if (bottom - bed.top) * points_per_metre > 7:
            name = shortened(bed.lithology, letters)
            middle = ((left + right) / 2, (bed.top + bottom) / 2)
            axes.text(*middle, name, size=7, ha="center", va="center", transform=place)


def draw_beside_models(axes: Axes, hole: Borehole) -> None:
    """On a panel of resistivity against depth, which is widened to hold the log and the beds."""
    low, high = axes.get_xlim()
    if hole.log:
        draw_log(axes, hole)
        least, most = np.percentile(1 / hole.log.conductivity, [1, 99])
        low, high = min(low, least), max(high, most)
        axes.legend(loc="lower left")
    axes.set_xlim(low, high * (high / low) ** (0.3 * bool(hole.beds)))
    plain = {bed.lithology: BED_COLOURS[1] for bed in hole.beds}  # grey means the DOI here
    draw_beds(axes, hole, plain, (0.77, 1))


def mark_on_map(axes: Axes, boreholes: Sequence[Borehole]) -> None:
    """A ring for each, or a diamond for a prior, named if they are few. They outlast clearing."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    shown = [
        hole for hole in boreholes if west < hole.easting < east and south < hole.northing < north
    ]
    for marker, is_prior in (("o", False), ("D", True)):
        places = [(h.easting, h.northing) for h in shown if h.is_prior == is_prior]
        if places:
            x, y = np.transpose(places)
            keep_in_panel(*axes.plot(x, y, marker, ms=4.5, mfc="white", mec=INK, zorder=7))
    for hole in shown if len(shown) <= MOST_NAMES else ():
        is_east = hole.easting > (west + 3 * east) / 4
        name = axes.annotate(
            title_of(hole),
            (hole.easting, hole.northing),
            (-4 if is_east else 4, 3),
            ha="right" if is_east else "left",
            **NAME,
        )
        keep_in_panel(name)
