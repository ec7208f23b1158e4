"""What lies under and over a map: basemap, hillshade, and the user's styled and labelled layers."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, zoom
from shapely.geometry.polygon import orient

from aemcore.config.figures import Geography, MapLayer
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats
from aemcore.drawing.colours import INK, ColourKey
from aemcore.drawing.sheet import claim_room, keep_in_panel
from aemcore.drawing.tracks import Extent
from aemcore.readers.gis.rasters import read_picture, sample_dem
from aemcore.readers.gis.vectors import read_features

SUN = LightSource(azdeg=45, altdeg=45)
TYPICAL_SLOPE = 0.5  # the surface is scaled to this RMS slope, whatever its unit
FLAT = 1e-9  # a lesser slope is rounding error
SHADOW = 0.55  # the share of the brightness that the light decides


LEVEL_GROUND = 0.92  # its brightness, which leaves room for the slopes that face the light
RELIEF = 0.45  # of the full shading, which would compete with the results
PIXELS_PER_HEIGHT = 2
SMALLEST_COVER = 8  # heights. Fewer give no slopes to shade

LEVEL = 3.5  # over grids and dots, under line numbers and messages
LABEL_SIZE = 7.0
MOST_LABELS = 150  # of a layer that are tried, the largest features first
LINE_LABEL_PLACES = (0.5, 0.3, 0.7, 0.15, 0.85)  # shares of its length


def shaded(values: NDArray[np.floating], key: ColourKey) -> NDArray[np.uint8]:
    """RGBA pixels lit from the north-east, clear where the grid is blank."""
    picture = key.cmap(key.norm(_filled(values)))
    picture[..., :3] *= brightness(values)[..., None]
    picture[..., 3] = ~np.isnan(values)
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def brightness(values: NDArray[np.floating]) -> Floats:
    """How the light falls on a grid whose first row is its northernmost: 1 where it is level."""
    southward, eastward = np.gradient(_filled(values))
    slope = np.sqrt(np.mean(southward**2 + eastward**2, where=~np.isnan(values)))
    scale = TYPICAL_SLOPE / (slope if slope > FLAT else 1.0)
    normal = np.stack([-scale * eastward, scale * southward, np.ones(values.shape)], axis=-1)
    light = np.clip(normal @ SUN.direction / np.linalg.norm(normal, axis=-1), 0, 1)
    return 1 - SHADOW + SHADOW * light / SUN.direction[2]


def _filled(values: NDArray[np.floating]) -> Floats:
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)], float)


def draw_backdrop(axes: Axes, geography: Geography, crs: str, extent: Extent) -> None:
    """Fill a panel whose limits are ``extent``."""
    shape = round(axes.bbox.height), round(axes.bbox.width)
    picture = _backdrop(geography, crs, extent, shape)
    axes.imshow(picture, extent=extent, aspect="auto", interpolation="nearest", zorder=0)


@lru_cache(maxsize=2)
def _backdrop(geography: Geography, crs: str, extent: Extent, shape: tuple[int, int]) -> Floats:
    picture = np.ones((*shape, 3))
    if geography.basemap:
        rgba = read_picture(geography.basemap, crs, extent, shape)
        if not rgba[..., 3].any():
            warn_of_miss(geography.basemap)
        picture += rgba[..., 3:] * (rgba[..., :3] - 1)
    if isinstance(geography.hillshade, Path):
        picture *= _hillshade(geography.hillshade, crs, extent, shape)[..., None]
    return np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)


def _hillshade(dem: Path, crs: str, extent: Extent, shape: tuple[int, int]) -> Floats:
    rows, columns = (size // PIXELS_PER_HEIGHT for size in shape)
    east, north = np.meshgrid(
        np.linspace(extent.west, extent.east, columns),
        np.linspace(extent.north, extent.south, rows),
    )
    heights = sample_dem(dem, crs, east.ravel(), north.ravel()).reshape(rows, columns)
    if np.isfinite(heights).sum() < SMALLEST_COVER:
        warn_of_miss(dem)
        return np.ones(shape)
    light = np.where(np.isnan(heights), 1, LEVEL_GROUND + RELIEF * (brightness(heights) - 1))
    return zoom(light, (shape[0] / rows, shape[1] / columns), order=1, mode="nearest")


def warn_of_miss(file: Path) -> None:
    sentence = "It has nothing within the maps, so they do not show it."
    cure = "Check the CRS of this file of figures.geography, and what it covers."
    notify(Concern.PRODUCTS, sentence, cure, place=file.name)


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
            if claim_room(axes, text.get_window_extent(), taken):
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
