"""The models as comma-separated points and drillholes, for Leapfrog and other 3D programs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from aemcore.deliverables.fixed_width import Column, delimited_rows
from aemcore.deliverables.projection import write_prj
from aemcore.deliverables.xyz_ascii import MILLISIEMENS, boundary_columns, flag_column
from aemcore.tables import Floats, Models, ModelSet

MODELS_PER_CHUNK = 1024


def write_leapfrog(path: Path, model_set: ModelSet, crs: str) -> None:
    """One point a layer, at its middle."""
    _write(path, model_set, _points)
    write_prj(path, crs)


def write_drillholes(collars: Path, intervals: Path, model_set: ModelSet, crs: str) -> None:
    """Each sounding as a vertical hole, whose `HoleID` is the points' `ID`."""
    _write(collars, model_set, _collars)
    _write(intervals, model_set, _intervals)
    write_prj(collars, crs)


def _write(path: Path, model_set: ModelSet, columns_of: Callable[[ModelSet], list[Column]]) -> None:
    with path.open("wb") as file:
        for run in model_set.runs(MODELS_PER_CHUNK):
            models, columns = run.models, columns_of(run)
            rows_each = len(columns[0].values) // len(models)
            columns += flag_column(model_set.models, models.flagged.repeat(rows_each))
            if not file.tell():
                file.write(",".join(column.name for column in columns).encode() + b"\n")
            file.writelines(delimited_rows(columns, ",", missing=""))


def _drawn_thickness(model_set: ModelSet) -> Floats:
    """The half-space is as thick as the layer above. Under free layers it also reaches the DOI."""
    thickness = model_set.model_thickness
    last = thickness[:, -1]
    if model_set.has_free_boundaries:
        last = np.fmax(last, model_set.models.doi_standard - model_set.model_tops[:, -1])
    return np.column_stack([thickness, last])


def _bottoms(model_set: ModelSet) -> Floats:
    return model_set.model_tops + _drawn_thickness(model_set)


def _by_layer(models: Models, name: str, values: Floats, decimals: int = 0) -> Column:
    return Column(name, np.broadcast_to(values, models.resistivity.shape).ravel(), decimals)


def _properties(models: Models) -> list[Column]:
    values = {
        "Resistivity": models.resistivity,
        "Resistivity_STD": models.resistivity_std,
        "Conductivity": MILLISIEMENS / models.resistivity,
    }
    return [Column(name, each.ravel(), 4, scientific=True) for name, each in values.items()]


def _collars(model_set: ModelSet) -> list[Column]:
    models = model_set.models
    return [
        Column("HoleID", models.record),
        Column("X", models.easting, 2),
        Column("Y", models.northing, 2),
        Column("Z", models.elevation, 3),
        Column("MaxDepth", _bottoms(model_set)[:, -1], 3),
        Column("Dip", np.full(len(models), 90.0)),  # down, as Leapfrog counts it
        Column("Azimuth", np.zeros(len(models))),
        Column("Line_No", models.line),
        Column("Residual", models.residual, 3),
        Column("DOI_Conservative", models.doi_conservative, 1),
        Column("DOI_Standard", models.doi_standard, 1),
    ]


def _intervals(model_set: ModelSet) -> list[Column]:
    models, tops = model_set.models, model_set.model_tops
    column, doi = partial(_by_layer, models), models.doi_standard[:, None]
    return [
        column("HoleID", models.record[:, None].astype(float)),
        column("From", tops, 3),
        column("To", _bottoms(model_set), 3),
        column("Layer_No", np.arange(1, len(model_set.tops) + 1, dtype=float)),
        *_properties(models),
        column("Below_DOI", np.where(np.isnan(doi), np.nan, tops >= doi)),
    ]


def _points(model_set: ModelSet) -> list[Column]:
    models, boundaries = model_set.models, boundary_columns(model_set)
    column, tops = partial(_by_layer, models), boundaries["DEP_TOP"]
    blank = np.full(len(models), np.nan)  # the half-space has no bottom
    thickness, std = (np.column_stack([boundaries[name], blank]) for name in ("THK", "THK_STD"))
    middles = tops + _drawn_thickness(model_set) / 2
    return [
        column("ID", models.record[:, None].astype(float)),
        column("Line_No", models.line[:, None].astype(float)),
        column("Layer_No", np.arange(1, len(model_set.tops) + 1, dtype=float)),
        column("UTMX", models.easting[:, None], 2),
        column("UTMY", models.northing[:, None], 2),
        column("Elevation_Cell", models.elevation[:, None] - middles, 3),
        *_properties(models),
        column("Depth_top", tops, 3),
        column("Depth_bottom", tops + thickness, 3),
        column("Thickness", thickness, 3),
        column("Thickness_STD", std, 4 if model_set.has_free_boundaries else 0),
    ]
