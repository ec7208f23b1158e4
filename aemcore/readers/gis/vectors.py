"""Reads GIS layers of points, lines and polygons."""

import logging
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
from aemcore.core.errors import InputError, suggest
from aemcore.readers.gis.positions import layer_crs, transform

logger = logging.getLogger(__name__)

KEY = "processing.gis"

LAYERS_KEY = "figures.geography.layers"

PLANNED_KEY = "contractor.planned_lines"


def read_shapes(path: Path, layer: str | None, crs: str, key: str = KEY) -> NDArray[np.object_]:
    """A layer's shapes, in ``crs``. Errors send the user to ``key`` in the survey's YAML."""
    name, declared = describe_layer(path, layer, key)
    try:
        _, _, encoded, _ = pyogrio.raw.read(path, layer=name, columns=[], force_2d=True)
    except (DataSourceError, DataLayerError) as error:
        raise _unreadable(path, error) from None
    shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    drawn = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    if not drawn.all():
        logger.warning(
            "%s: %d features have no shape, and cull nothing.", path.name, (~drawn).sum()
        )
    own = layer_crs(path, declared, crs)
    to_survey = Transformer.from_crs(own, crs, always_xy=True)
    shapes = shapely.transform(
        shapes[drawn], lambda xy: np.column_stack(to_survey.transform(*xy.T))
    )
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(
            f"{path}: its coordinates cannot be turned from {own.name} into {crs}. Check the "
            "layer's CRS in a GIS, and clip it to the survey's region."
        )
    return shapes


def describe_layer(path: Path, layer: str | None, key: str = KEY) -> tuple[str, str | None]:
    """The name and CRS of the layer that is meant, without reading its features."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path under {key}.")
    try:
        names = [str(name) for name, shape in pyogrio.list_layers(path) if shape is not None]
        name = _choose(path, layer, names, key)
        return name, pyogrio.read_info(path, layer=name)["crs"]
    except (DataSourceError, DataLayerError) as error:
        raise _unreadable(path, error) from None


def _choose(path: Path, layer: str | None, names: list[str], key: str) -> str:
    if not names:
        raise InputError(f"{path}: holds no shapes. Export a layer of points, lines or polygons.")
    if layer is None and len(names) == 1:
        return names[0]
    if layer is None or layer not in names:
        raise InputError(
            f"{path}: has the layers {', '.join(names)}. Name one of them as `layer` under "
            f"{key}.{suggest(layer, names) if layer else ''}"
        )
    return layer


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: cannot be read as a GIS layer ({' '.join(str(error).split())}). Give a "
        "GeoPackage, a GeoJSON, or a shapefile with its .shx, .dbf and .prj."
    )


@cache
def read_features(
    layer: MapLayer, crs: str, key: str = LAYERS_KEY
) -> tuple[NDArray[np.object_], NDArray[np.str_]]:
    """Single points, lines and polygons in ``crs``, and the label of each, which may be empty."""
    try:
        name, declared = describe_layer(layer.file, layer.layer, key)
        about, _, encoded, columns = pyogrio.raw.read(layer.file, layer=name, force_2d=True)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{layer.file}: is damaged ({error}). Export it again.") from None
    by_name = dict(zip(about["fields"], columns, strict=True))
    if layer.label is not None and layer.label not in by_name:
        raise InputError(
            f"{layer.file}: has no column '{layer.label}' to label it by."
            f"{suggest(layer.label, by_name)} Correct `label` under {key}. "
            f"Its columns are: {', '.join(by_name) or 'none'}."
        )
    labels = np.array(
        [_text(cell) for cell in by_name.get(layer.label, [None] * len(encoded))], str
    )
    own = layer_crs(layer.file, declared, crs)
    shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    for _ in range(2):  # a collection may hold multiple shapes
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        labels = labels[whole]
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(transform(own, crs, *xy.T)))
    # What lies on the far side of the Earth has no place in the survey's CRS.
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    placed = np.setdiff1d(owner, owner[np.isnan(points).any(axis=1)])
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
