"""Reads GIS layers of points, lines and polygons."""

import logging
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import Transformer

from aemcore.errors import InputError, suggest
from aemcore.formats.gis.positions import layer_crs

logger = logging.getLogger(__name__)

KEY = "processing.gis"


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
