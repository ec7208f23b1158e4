"""The points and grids of `results/horizons/`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from aemcore.config.horizons import Horizon
from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.deliverables.datum import write_datum
from aemcore.deliverables.fixed_width import Column
from aemcore.deliverables.rasters import write_value_tiff
from aemcore.deliverables.shapefile import write_points
from aemcore.formats.gis.value_tiff import read_value_tiff
from aemcore.geology.horizon_grids import HorizonGridder
from aemcore.geology.horizons import Picks, pick_horizon
from aemcore.tables import Models, ModelSet


def horizon_file(horizon: Horizon, ending: str, kind: str | None = None) -> str:
    """Such as `horizons/clay_depth.tif`. Other kinds than the horizon's own get a folder."""
    folder = "horizons" if kind in (None, horizon.model) else f"horizons/{kind}"
    return f"{folder}/{horizon.name}_{ending}"


def quantities(horizon: Horizon) -> list[str]:
    return [*["depth", "elevation", "thickness"] * horizon.has_range, "conductance"]


def write_depths(
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    maps: Maps,
    survey: Identity,
    path_of: Callable[[str], Path],
) -> None:
    """The grids that need no elevation."""
    gridder = HorizonGridder(model_set.models, maps)
    for horizon in horizons:
        for name, raster in gridder.grids(pick_horizon(model_set, horizon)).items():
            if name in (*quantities(horizon), "status"):
                path = path_of(horizon_file(horizon, f"{name}.tif", model_set.kind))
                write_value_tiff(path, gridder.grid, raster, survey.crs)


def write_elevations(
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    maps: Maps,
    survey: Identity,
    path_of: Callable[[str], Path],
    depths: Path,
) -> None:
    """The points, and the grids of elevation. ``depths`` holds the `horizons/` of the others."""
    models, kind = model_set.models, model_set.kind
    ground = HorizonGridder(models, maps).surface(models.elevation)
    for horizon in horizons:
        points = path_of(horizon_file(horizon, "points.shp", kind))
        _write_points(points, models, pick_horizon(model_set, horizon), horizon, survey)
        if horizon.has_range:
            # The elevation is not gridded by itself, or it could rise above the ground.
            grid, depth = read_value_tiff(depths / horizon_file(horizon, "depth.tif", kind))
            path = path_of(horizon_file(horizon, "elevation.tif", kind))
            write_value_tiff(path, grid, ground - depth, survey.crs)
            write_datum(path, survey.vertical_datum)


def _write_points(
    path: Path, models: Models, picks: Picks, horizon: Horizon, survey: Identity
) -> None:
    values = {
        "depth": Column("DEPTH", picks.depth, 2),
        "elevation": Column("ELEV_HOR", models.elevation - picks.depth, 2),
        "thickness": Column("THICKNESS", picks.thickness, 2),
        "conductance": Column("CONDUCT", picks.conductance, 4),
    }
    columns = [
        Column("LINE_NO", models.line.astype(float)),
        Column("RECORD", models.record.astype(float)),
        Column("UTMX", models.easting, 2),
        Column("UTMY", models.northing, 2),
        Column("ELEVATION", models.elevation, 2),
        *(values[name] for name in quantities(horizon)),
        Column("DOI", models.doi_standard, 1),
        Column("STATUS", picks.status.astype(np.float64)),
    ]
    write_points(path, models.easting, models.northing, columns, survey.crs)
    write_datum(path, survey.vertical_datum)
