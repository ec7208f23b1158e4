"""Reads the lines that a survey was planned to fly."""

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from aemcore.config.contractor import PlannedLines
from aemcore.errors import InputError, suggest
from aemcore.formats.gis.vectors import describe_layer, read_shapes

KEY = "contractor.planned_lines"


def read_planned_lines(plan: PlannedLines, crs: str) -> tuple[NDArray[np.object_], list[str]]:
    """Single lines in ``crs``, and their names. The parts of a broken line share its name."""
    try:
        layer, _ = describe_layer(plan.file, plan.layer)
        shapes = read_shapes(plan.file, layer, crs)
    except InputError as error:
        raise InputError(str(error).replace("processing.gis", KEY)) from None
    about, _, _, columns = pyogrio.raw.read(plan.file, layer=layer, read_geometry=False)
    by_name = dict(zip(about["fields"], columns, strict=True))
    if plan.label is not None and plan.label not in by_name:
        raise InputError(
            f"{plan.file}: has no column '{plan.label}'.{suggest(plan.label, by_name)} Correct "
            f"`label` under {KEY}. Its columns are: {', '.join(by_name) or 'none'}."
        )
    names = by_name.get(plan.label, np.arange(len(shapes)) + 1)
    parts, whole = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    if len(names) != len(shapes) or not (
        len(parts) and (is_line & (shapely.length(parts) > 0)).all()
    ):
        raise InputError(
            f"{plan.file}: is empty, or has features that are no lines of some length. Give {KEY} "
            "a layer with one line for each planned line, and no waypoints or outline."
        )
    return parts, [_text(name) for name in names[whole]]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}" if np.isfinite(cell) else ""
    return "" if cell is None else " ".join(str(cell).split())
