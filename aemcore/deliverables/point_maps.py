"""The point shapefiles: mean resistivities, layers and quality control."""

from pathlib import Path

import numpy as np

from aemcore.deliverables.fixed_width import Column
from aemcore.deliverables.shapefile import MAX_FIELD_NAME, write_points
from aemcore.deliverables.xyz_ascii import flag_column
from aemcore.tables import Floats, Models, ModelSet

LENGTH_DECIMALS = 3
VALUE_DECIMALS = 5  # five digits of 0.1 ohm m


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
