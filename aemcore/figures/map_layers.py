"""The user's rivers, roads, faults, towns and outlines, styled and labelled."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from aemcore.config.geography import MapLayer
from aemcore.figures.backdrop import warn_of_miss
from aemcore.figures.extent import Extent
from aemcore.figures.sheet import INK, keep_in_panel
from aemcore.formats.gis.features import read_features

LEVEL = 3.5  # over grids and dots, under line numbers and messages
LABEL_SIZE = 7.0
MOST_LABELS = 150  # of a layer that are tried, the largest features first
LINE_LABEL_PLACES = (0.5, 0.3, 0.7, 0.15, 0.85)  # shares of its length


@dataclass(frozen=True)
class LayerStyle:
    colour: str
    width: float = 0.8
    line: str = "solid"
    fill: str = "none"
    marker: str = "o"
    slant: str = "normal"


KINDS = {
    "river": LayerStyle("#1565c0", 0.9, fill="#90c4ee99", slant="italic"),
    "road": LayerStyle("#5d4037", 0.7),
    "fault": LayerStyle("#c62828", 1.1, "dashed"),
    "town": LayerStyle(INK, 0.8, fill="#1c243030", marker="s"),
    "outline": LayerStyle(INK, 1.3),
    "other": LayerStyle(INK),
}


def style_of(layer: MapLayer) -> LayerStyle:
    own = layer.model_dump(include={"colour", "width", "line", "fill"}, exclude_none=True)
    return replace(KINDS[layer.kind], **own)


def name_of(layer: MapLayer) -> str:
    return layer.name or (layer.layer or layer.file.stem)[:30]


def draw_layers(
    axes: Axes, layers: tuple[MapLayer, ...], crs: str, extent: Extent, *, is_inset: bool = False
) -> list[Artist]:
    """Draw on a panel whose limits are ``extent``, and return the entries of a legend.

    An inset gets finer lines and no labels.
    """
    frame = shapely.box(extent.west, extent.south, extent.east, extent.north)
    legend, labelled = [], []
    for layer in layers:
        shapes, labels = read_features(layer, crs)
        inside = shapely.intersects(shapes, frame)
        if not inside.any():
            if not is_inset:
                warn_of_miss(layer.file)
            continue
        style = style_of(layer)
        style = replace(style, width=style.width / 2) if is_inset else style
        legend.append(_draw_shapes(axes, shapes[inside], style, name_of(layer)))
        named = inside & (labels != "")
        labelled.append((shapely.make_valid(shapes[named]) & frame, labels[named], style))
    taken: list[Bbox] = []
    for shapes, labels, style in [] if is_inset else reversed(labelled):
        _draw_labels(axes, shapes, labels, style, taken)
    return legend


def _draw_shapes(axes: Axes, shapes: NDArray[np.object_], style: LayerStyle, name: str) -> Artist:
    """A pale casing keeps each line clear on dark colours and on photos."""
    points, lines, areas = (shapes[shapely.get_dimensions(shapes) == n] for n in range(3))
    casing = [withStroke(linewidth=style.width + 0.9, foreground="white", alpha=0.6)]
    pen = {"edgecolor": style.colour, "linewidth": style.width, "linestyle": style.line}
    # Holes are left unfilled only if they run the other way round.
    rings = shapely.get_rings([orient(area) for area in areas]) if len(areas) else areas
    entry: Artist
    for parts, fill in ((rings, style.fill), (lines, "none")):
        if len(parts):
            corners, owner = shapely.get_coordinates(parts, return_index=True)
            codes = np.where(np.diff(owner, prepend=-1), Outline.MOVETO, Outline.LINETO)
            patch = PathPatch(Outline(corners, codes), facecolor=fill, zorder=LEVEL, **pen)
            patch.set_path_effects([*casing] if fill == "none" else [])
            keep_in_panel(axes.add_artist(patch))
    dots = {"marker": style.marker, "ms": 5.5 * style.width, "mec": "white", "mew": 0.5, "ls": ""}
    if len(points):
        x, y = shapely.get_coordinates(points).T
        keep_in_panel(*axes.plot(x, y, color=style.colour, zorder=LEVEL, **dots))  # type: ignore[arg-type]
    if len(lines):
        entry = Line2D([], [], color=style.colour, linewidth=style.width, linestyle=style.line)  # type: ignore[arg-type]
    elif len(areas):
        entry = Patch(facecolor=style.fill, **pen)  # type: ignore[arg-type]
    else:
        entry = Line2D([], [], color=style.colour, **dots)  # type: ignore[arg-type]
    entry.set_label(name)
    return entry


def _draw_labels(
    axes: Axes,
    shapes: NDArray[np.object_],
    labels: NDArray[np.str_],
    style: LayerStyle,
    taken: list[Bbox],
) -> None:
    """Each name once, on its largest feature, where it has room."""
    order = np.argsort(-shapely.length(shapes), kind="stable")
    order = order[np.sort(np.unique(labels[order], return_index=True)[1])]
    halo = [withStroke(linewidth=2, foreground="white", alpha=0.9)]
    for shape, label in zip(shapes[order[:MOST_LABELS]], labels[order], strict=False):
        text = axes.annotate(label, (0, 0), (0, 0), textcoords="offset points", size=LABEL_SIZE)
        text.set(color=style.colour, style=style.slant, ha="center", va="center", zorder=LEVEL)
        text.set(path_effects=halo, rotation_mode="anchor")
        for text.xy, angle, side in _places(shape):
            turn, lift = np.radians(angle), side * LABEL_SIZE
            text.set(rotation=angle, position=(-lift * np.sin(turn), lift * np.cos(turn)))
            box = text.get_window_extent()
            if all(axes.bbox.contains(*at) for at in box.corners()) and not box.count_overlaps(
                taken
            ):
                taken.append(box)
                keep_in_panel(text)
                break
        else:
            text.remove()


def _places(shape: shapely.Geometry) -> list[tuple[tuple[float, float], float, int]]:
    """Where a label may stand, best first: a point, an angle in degrees, and above or below."""
    part = max(shapely.get_parts(shape), key=shapely.length)
    if shapely.get_dimensions(part) != 1:
        sides = (0,) if part.area else (1, -1)
        return [(part.representative_point().coords[0], 0.0, side) for side in sides]
    places = []
    for share in LINE_LABEL_PLACES:
        along = shapely.line_interpolate_point(
            part, share + np.array([-0.05, 0, 0.05]), normalized=True
        )
        before, at, after = shapely.get_coordinates(along)
        angle = np.degrees(np.arctan2(*(after - before)[::-1]))
        places.append(((at[0], at[1]), (angle + 90) % 180 - 90, 1))
    return places
