"""Writes the models as points: `xyz/`, `leapfrog/`, `layers/` and `QC_maps/`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from aemcore.config.identity import Identity
from aemcore.core.files import copy
from aemcore.core.tables import Floats, Models, ModelSet
from aemcore.drawing.label import write_datum
from aemcore.products.models.xyz_ascii import MILLISIEMENS, boundary_columns, flag_column
from aemcore.products.names import layer_points, model_stem, qc_points
from aemcore.products.writers.gis import MAX_FIELD_NAME, write_points
from aemcore.products.writers.text import Column, delimited_rows, write_prj

LENGTH_DECIMALS = 3
VALUE_DECIMALS = 5  # five digits of 0.1 ohm m

MODELS_PER_CHUNK = 1024


def write_mean_points(path: Path, models: Models, mean: Floats, crs: str) -> None:
    """The soundings that have a mean resistivity in one interval."""
    kept = np.isfinite(mean)
    easting, northing = models.easting[kept], models.northing[kept]
    columns = [
        *_lengths(UTMX=easting, UTMY=northing, ELEVATION=models.elevation[kept]),
        Column("VALUE", mean[kept], VALUE_DECIMALS),
    ]
    write_points(path, easting, northing, columns, crs)


def write_layer_points(path: Path, model_set: ModelSet, layer: int, crs: str) -> None:
    """One layer, counted from 1, of every model. The half-space has no columns for a bottom."""
    models = model_set.models
    sides = dict(zip(("TOP", "BOT"), model_set.model_tops.T[layer - 1 : layer + 1], strict=False))

    def named(prefix: str) -> str:
        """The layer's number ends a name where it fits, and else the letter N does."""
        return prefix + (str(layer) if len(f"{prefix}{layer}") <= MAX_FIELD_NAME else "N")

    depths = {named(f"DEP_{side}_"): depth for side, depth in sides.items()}
    columns = [
        *_lengths(UTMX=models.easting, UTMY=models.northing, ELEVATION=models.elevation, **depths),
        Column(named("RHO_I_"), models.resistivity[:, layer - 1], VALUE_DECIMALS),
        Column(named("RHO_I_STD"), models.resistivity_std[:, layer - 1], VALUE_DECIMALS),
        Column("layer", np.full(len(models), layer)),
        *_lengths(**{f"ELEV_{side}": models.elevation - depth for side, depth in sides.items()}),
    ]
    if models.depth_std is not None:
        stds = np.pad(models.depth_std, ((0, 0), (1, 0))).T[layer - 1 :]
        columns += [
            Column(f"{side}_STD", std, VALUE_DECIMALS)
            for side, std in zip(sides, stds, strict=False)
        ]
    columns += flag_column(models, models.flagged)
    write_points(path, models.easting, models.northing, columns, crs)


def survey_qc_values(models: Models) -> dict[str, Floats]:
    """The QC maps that are the same for every model, by the end of their file names."""
    return {
        "AltInp": models.input_altitude,
        "ChNum": models.known_segments,
        "NoData_ChAll": models.known_gate_count,
    }


def model_qc_values(models: Models) -> dict[str, Floats]:
    """The QC maps of one model, by the end of their file names."""
    return {
        "DOICon": models.doi_conservative,
        "DOIConE": models.elevation - models.doi_conservative,
        "DOISta": models.doi_standard,
        "DOIStaE": models.elevation - models.doi_standard,
        "ResData_ChAll": models.residual,
    }


def write_qc_points(path: Path, models: Models, values: Floats, crs: str) -> None:
    columns = [
        *_lengths(XUTM=models.easting, YUTM=models.northing),
        Column("VALUE", values, VALUE_DECIMALS),
        *flag_column(models, models.flagged),
    ]
    write_points(path, models.easting, models.northing, columns, crs)


def _lengths(**metres: Floats) -> list[Column]:
    return [Column(name, values, LENGTH_DECIMALS) for name, values in metres.items()]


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


def write_as_points(
    result: Callable[[str], Path], model_set: ModelSet, survey: Identity, *, survey_maps: bool
) -> None:
    """One model's files and, with ``survey_maps``, the QC maps that all models share."""
    kind, table = model_set.kind, model_set.models
    stem = model_stem(survey, kind)
    points, collars, intervals = (
        result(f"leapfrog/{stem}_{name}.csv") for name in ("points", "collars", "intervals")
    )
    write_leapfrog(points, model_set, survey.crs)
    copy(points, as_xyz := result(f"xyz/{stem}.xyz"))
    write_prj(as_xyz, survey.crs)
    for path in (points, as_xyz):
        write_datum(path, survey.vertical_datum)
    write_drillholes(collars, intervals, model_set, survey.crs)
    write_datum(collars, survey.vertical_datum)
    for layer in range(1, len(model_set.tops) + 1):
        path = result(layer_points(kind, layer))
        write_layer_points(path, model_set, layer, survey.crs)
        write_datum(path, survey.vertical_datum)
    maps = {f"{kind}_{name}": values for name, values in model_qc_values(table).items()}
    if survey_maps:
        maps |= survey_qc_values(table)
    for name, values in maps.items():
        path = result(qc_points(survey.name, name))
        write_qc_points(path, table, values, survey.crs)
        if name.endswith(("DOIConE", "DOIStaE")):
            write_datum(path, survey.vertical_datum)
