"""Reads the shapes and labels of a layer that maps show."""

from functools import cache

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from aemcore.config.geography import MapLayer
from aemcore.errors import InputError, suggest
from aemcore.formats.gis.positions import layer_crs, transform
from aemcore.formats.gis.vectors import describe_layer

KEY = "figures.geography.layers"


@cache
def read_features(
    layer: MapLayer, crs: str, key: str = KEY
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
