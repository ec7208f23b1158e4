"""Reads GIS layers of points, lines and polygons."""

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import Transformer

from aemcore.config.contractor import PlannedLines
from aemcore.config.figures import MapLayer
from aemcore.core.errors import InputError, refusing, suggest
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats
from aemcore.readers.gis.positions import layer_crs
from aemcore.readers.text.decoding import sidecar

KEY = "processing.gis"
LAYERS_KEY = "figures.geography.layers"
PLANNED_KEY = "contractor.planned_lines"


def read_shapes(path: Path, layer: str | None, crs: str, key: str = KEY) -> NDArray[np.object_]:
    """A layer's shapes, in ``crs``. Errors send the user to ``key`` in the survey's YAML."""
    shapes, _ = _read(path, layer, None, crs, key, Concern.MODELS)
    drawn = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    if not drawn.all():
        said = f"{(~drawn).sum()} features have no shape, and have no effect."
        notify(Concern.MODELS, said, "Draw them, or delete them.", place=path.name)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(
            f"{path}: its coordinates cannot be turned from its CRS into {crs}. Check the "
            "layer's CRS in a GIS, and clip it to the survey's region."
        )
    return shapes[drawn]


def _read(
    path: Path, layer: str | None, label: str | None, crs: str, key: str, concern: Concern
) -> tuple[NDArray[np.object_], NDArray[np.str_]]:
    """Each feature's shape and label. A point that has no place in ``crs`` is infinite."""
    name, declared = describe_layer(path, layer, key)
    with _explained(path):
        about, _, encoded, columns = pyogrio.raw.read(
            path, layer=name, columns=[] if label is None else None, force_2d=True
        )
    by_name = dict(zip(about["fields"], columns, strict=True))
    if label is not None and label not in by_name:
        raise InputError(
            f"{path}: has no column '{label}' to label it by.{suggest(label, by_name)} Correct "
            f"`label` under {key}. Its columns are: {', '.join(by_name) or 'none'}."
        )
    cells = list(by_name.get(label, [None] * len(encoded)))
    if path.suffix.lower() == ".shp" and not sidecar(path, ".cpg"):
        cells = _decoded(path, cells)
    labels = np.array([_text(cell) for cell in cells], str)
    move = Transformer.from_crs(layer_crs(path, declared, crs, concern), crs, always_xy=True)
    shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    return shapely.transform(shapes, lambda xy: np.column_stack(move.transform(*xy.T))), labels


def _decoded(path: Path, cells: list[object]) -> list[object]:
    """A shapefile with no .cpg is read as Latin-1. Text that is valid as UTF-8 is that."""
    foreign = {cell for cell in cells if isinstance(cell, str) and not cell.isascii()}
    try:
        mended = {cell: cell.encode("latin-1").decode() for cell in foreign}
    except UnicodeError:
        said = (
            f"it has no .cpg, so the encoding of labels such as '{min(foreign)[:40]}' is a guess."
        )
        cure = "If they look wrong, save the layer as a GeoPackage."
        notify(Concern.PRODUCTS, said, cure, place=path.name)
        return cells
    return [mended.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def warn_if_astray(
    path: Path, shapes: NDArray[np.object_], places: Floats, reach: float, concern: Concern
) -> None:
    """Tell of a layer that has nothing within ``reach`` m of any of the (n, 2) ``places``."""
    found = shapely.STRtree(shapes).query_nearest(shapely.points(places), return_distance=True)
    if (nearest := found[1].min(initial=np.inf)) > reach:
        where = f"its nearest feature is {nearest / 1000:,.1f} km from the survey"
        said = f"{where if len(shapes) else 'it has no features'}, so it has no effect."
        cure = "Check its CRS, and that longitude and latitude are not swapped."
        notify(concern, said, cure, place=path.name)


def describe_layer(path: Path, layer: str | None, key: str = KEY) -> tuple[str, str | None]:
    """The name and CRS of the layer that is meant, without reading its features."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path under {key}.")
    with _explained(path):
        names = layer_names(path)
        if not names:
            raise InputError(f"{path}: holds no shapes. Export points, lines or polygons.")
        name = names[0] if layer is None and len(names) == 1 else layer
        if name is None or name not in names:
            raise InputError(
                f"{path}: has the layers {', '.join(names)}. Name one of them as `layer` under "
                f"{key}.{suggest(layer, names) if layer else ''}"
            )
        return name, pyogrio.read_info(path, layer=name)["crs"]


def layer_names(path: Path) -> list[str]:
    """Of the layers that have shapes."""
    with _explained(path):
        return [str(name) for name, shape in pyogrio.list_layers(path) if shape is not None]


def _explained(path: Path) -> AbstractContextManager[None]:
    cure = "Give a GeoPackage, a GeoJSON, or a shapefile with its .shx, .dbf and .prj."
    return refusing(f"{path}: cannot be read as a GIS layer", cure, DataSourceError, DataLayerError)


@cache
def read_features(
    layer: MapLayer, crs: str, key: str = LAYERS_KEY
) -> tuple[NDArray[np.object_], NDArray[np.str_]]:
    """Single points, lines and polygons in ``crs``, and the label of each, which may be empty."""
    shapes, labels = _read(layer.file, layer.layer, layer.label, crs, key, Concern.PRODUCTS)
    for _ in range(2):  # a collection may hold multiple shapes
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        labels = labels[whole]
    # What lies on the far side of the Earth has no place in the survey's CRS.
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    placed = np.setdiff1d(owner, owner[~np.isfinite(points).all(axis=1)])
    return shapes[placed], labels[placed]


def _text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.10g}" if np.isfinite(cell) else ""
    return "" if cell is None else " ".join(str(cell).split())[:40]


def read_planned_lines(plan: PlannedLines, crs: str) -> tuple[NDArray[np.object_], list[str]]:
    """Single lines in ``crs``, and their names. The parts of a broken line share its label."""
    layer = MapLayer(file=plan.file, layer=plan.layer, label=plan.label)
    shapes, labels = read_features(layer, crs, PLANNED_KEY)
    is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    if not (len(shapes) and (is_line & (shapely.length(shapes) > 0)).all()):
        raise InputError(
            f"{plan.file}: is empty, or has features that are no lines of some length. Give "
            f"{PLANNED_KEY} a layer with one line for each planned line, and no waypoints or "
            "outline."
        )
    return shapes, [str(label or number) for number, label in enumerate(labels, 1)]
