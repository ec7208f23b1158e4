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
from aemcore.geology.horizon_grids import HorizonGridder
from aemcore.geology.horizons import Picks, pick_horizon
from aemcore.tables import Models, ModelSet


def horizon_file(horizon: Horizon, ending: str, kind: str | None = None) -> str:
    """Such as `horizons/clay_depth.tif`. Other kinds than the horizon's own get a folder."""
    folder = "horizons" if kind in (None, horizon.model) else f"horizons/{kind}"
    return f"{folder}/{horizon.name}_{ending}"


def quantities(horizon: Horizon) -> list[str]:
    return [*["depth", "elevation", "thickness"] * horizon.has_range, "conductance"]


def write_horizons(
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    maps: Maps,
    survey: Identity,
    path_of: Callable[[str], Path],
) -> None:
    gridder = HorizonGridder(model_set.models, maps)
    for horizon in horizons:
        picks = pick_horizon(model_set, horizon)
        points = path_of(horizon_file(horizon, "points.shp", model_set.kind))
        _write_points(points, model_set.models, picks, horizon, survey)
        gridded = gridder.grids(picks)
        for name in (*quantities(horizon), "status"):
            path = path_of(horizon_file(horizon, f"{name}.tif", model_set.kind))
            write_value_tiff(path, gridded.grid, gridded.rasters[name], survey.crs)
            if name == "elevation":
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
