"""Reads the lines that a survey was planned to fly."""

import numpy as np
import shapely
from numpy.typing import NDArray

from aemcore.config.contractor import PlannedLines
from aemcore.config.geography import MapLayer
from aemcore.errors import InputError
from aemcore.formats.gis.features import read_features

KEY = "contractor.planned_lines"


def read_planned_lines(plan: PlannedLines, crs: str) -> tuple[NDArray[np.object_], list[str]]:
    """Single lines in ``crs``, and their names. The parts of a broken line share its label."""
    layer = MapLayer(file=plan.file, layer=plan.layer, label=plan.label)
    shapes, labels = read_features(layer, crs, KEY)
    is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    if not (len(shapes) and (is_line & (shapely.length(shapes) > 0)).all()):
        raise InputError(
            f"{plan.file}: is empty, or has features that are no lines of some length. Give {KEY} "
            "a layer with one line for each planned line, and no waypoints or outline."
        )
    return shapes, [str(label or number) for number, label in enumerate(labels, 1)]
