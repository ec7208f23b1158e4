"""The models as comma-separated points and drillholes, for Leapfrog and other 3D programs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from aemcore.deliverables.fixed_width import Column, delimited_rows
from aemcore.deliverables.projection import write_prj
from aemcore.deliverables.xyz_ascii import MILLISIEMENS, flag_column
from aemcore.tables import Floats, Models, ModelSet

MODELS_PER_CHUNK = 4096


def write_leapfrog(path: Path, model_set: ModelSet, crs: str) -> None:
    """One point a layer. The half-space counts as being as thick as the layer above it."""
    _write(path, model_set, _points)
    write_prj(path, crs)


def write_drillholes(collars: Path, intervals: Path, model_set: ModelSet, crs: str) -> None:
    """Each sounding as a vertical hole, whose `HoleID` is the points' `ID`."""
    _write(collars, model_set, _collars)
    _write(intervals, model_set, _intervals)
    write_prj(collars, crs)


def _write(
    path: Path, model_set: ModelSet, columns_of: Callable[[ModelSet, Models], list[Column]]
) -> None:
    with path.open("wb") as file:
        for first in range(0, len(model_set.models), MODELS_PER_CHUNK):
            models = model_set.models.take(slice(first, first + MODELS_PER_CHUNK))
            columns = columns_of(model_set, models)
            rows_each = len(columns[0].values) // len(models)
            columns += flag_column(model_set.models, models.flagged.repeat(rows_each))
            if first == 0:
                file.write(",".join(column.name for column in columns).encode() + b"\n")
            file.writelines(delimited_rows(columns, ",", missing=""))


def _bottoms(model_set: ModelSet) -> Floats:
    return np.append(model_set.tops[1:], model_set.tops[-1] + model_set.thickness[-1])


def _by_layer(models: Models, name: str, values: Floats, decimals: int = 0) -> Column:
    return Column(name, np.broadcast_to(values, models.resistivity.shape).ravel(), decimals)


def _properties(models: Models) -> list[Column]:
    values = {
        "Resistivity": models.resistivity,
        "Resistivity_STD": models.resistivity_std,
        "Conductivity": MILLISIEMENS / models.resistivity,
    }
    return [Column(name, each.ravel(), 4, scientific=True) for name, each in values.items()]


def _collars(model_set: ModelSet, models: Models) -> list[Column]:
    return [
        Column("HoleID", models.record),
        Column("X", models.easting, 2),
        Column("Y", models.northing, 2),
        Column("Z", models.elevation, 3),
        Column("MaxDepth", np.full(len(models), _bottoms(model_set)[-1]), 3),
        Column("Dip", np.full(len(models), 90.0)),  # down, as Leapfrog counts it
        Column("Azimuth", np.zeros(len(models))),
        Column("Line_No", models.line),
        Column("Residual", models.residual, 3),
        Column("DOI_Conservative", models.doi_conservative, 1),
        Column("DOI_Standard", models.doi_standard, 1),
    ]


def _intervals(model_set: ModelSet, models: Models) -> list[Column]:
    column, doi = partial(_by_layer, models), models.doi_standard[:, None]
    return [
        column("HoleID", models.record[:, None].astype(float)),
        column("From", model_set.tops, 3),
        column("To", _bottoms(model_set), 3),
        column("Layer_No", np.arange(1, len(model_set.tops) + 1, dtype=float)),
        *_properties(models),
        column("Below_DOI", np.where(np.isnan(doi), np.nan, model_set.tops >= doi)),
    ]


def _points(model_set: ModelSet, models: Models) -> list[Column]:
    column, tops = partial(_by_layer, models), model_set.tops
    thickness = np.append(model_set.thickness, np.nan)
    middles = tops + np.append(model_set.thickness, model_set.thickness[-1]) / 2
    return [
        column("ID", models.record[:, None].astype(float)),
        column("Line_No", models.line[:, None].astype(float)),
        column("Layer_No", np.arange(1, len(tops) + 1, dtype=float)),
        column("UTMX", models.easting[:, None], 2),
        column("UTMY", models.northing[:, None], 2),
        column("Elevation_Cell", models.elevation[:, None] - middles, 3),
        *_properties(models),
        column("Depth_top", tops, 3),
        column("Depth_bottom", tops + thickness, 3),
        column("Thickness", thickness, 3),
        column("Thickness_STD", 0 * thickness),  # the layering is not inverted for
    ]
