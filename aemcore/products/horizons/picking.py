"""Picks a horizon from layered models, and writes its points and grids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.identity import Identity
from aemcore.config.maps import Horizon, Maps
from aemcore.core.products import Deliver, MapStyle, Product, ProductFile
from aemcore.core.tables import Codes, Flags, Floats, Models, ModelSet, Table
from aemcore.drawing.label import write_datum
from aemcore.gridding.interpolation import bounded_surface, cover, krige_surface
from aemcore.gridding.slices import Raster
from aemcore.products.models.columns import MODEL_MEANINGS
from aemcore.products.writers.gis import read_value_tiff, write_points, write_value_tiff
from aemcore.products.writers.text import Column

# The unit, the meaning and the palette of each quantity. No palette reaches a grey or a pink.
QUANTITIES = {
    "depth": ("m", "Depth of the horizon below the ground", "YlGnBu"),
    "elevation": ("m", "Elevation of the horizon", "viridis"),
    "thickness": ("m", "Thickness of the ground in the horizon's range", "YlGn"),
    "conductance": ("S", "Conductance of that ground, or between two depths", "viridis_r"),
}
COLUMNS = {"depth": "DEPTH", "elevation": "ELEV_HOR", "thickness": "THICKNESS"}
COLUMNS["conductance"] = "CONDUCT"
STATUSES = "1 where the horizon is found, 2 where it is absent, and 3 where it is below the DOI"
# Other kinds of model than the horizon's own have a folder.
STEM = "horizons/{folder}{name}"
GRIDS = {
    name: Product(
        f"{STEM}_{name}.tif",
        f"{meaning}, in {unit}.",
        style=MapStyle(
            f"{{name}}: {name} ({unit}), {{kind}}",
            ("Horizons",),
            scale=f"{name} of {{name}}",
            palette=palette,
        ),
    )
    for name, (unit, meaning, palette) in QUANTITIES.items()
} | {"status": Product(f"{STEM}_status.tif", f"{STATUSES}.")}
POINTS = Product(
    f"{STEM}_points.shp",
    "A horizon at every sounding. Those of other kinds of model than its own are in a folder.",
    MODEL_MEANINGS
    | {COLUMNS[name]: about[:2] for name, about in QUANTITIES.items()}
    | {"STATUS": ("", f"{STATUSES}. 0 where the model does not fit its data")},
)


class Status(IntEnum):
    """Whether a horizon has a value at a place, and else why not."""

    NO_MODEL = 0  # none is near, or it does not fit its data
    FOUND = 1
    ABSENT = 2  # the model has no such ground
    BELOW_DOI = 3

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ").replace("doi", "DOI")


@dataclass(frozen=True, kw_only=True, eq=False)
class Picks(Table):
    """A horizon at each model. What is absent or reaches below the DOI is NaN."""

    status: Codes  # of the depth; of the conductance where the horizon has no range
    depth: Floats  # m below the ground, of the top or the base
    thickness: Floats  # m
    conductance: Floats  # S


def pick_horizon(model_set: ModelSet, horizon: Horizon) -> Picks:
    models = model_set.models
    tops = model_set.model_tops if model_set.has_free_boundaries else model_set.tops
    picks = pick_in_layers(models.resistivity, tops, models.trusted_depth, horizon)
    status = np.where(models.flagged, Status.NO_MODEL, picks.status)
    return replace(picks, status=status.astype(np.uint8))


def pick_in_layers(resistivity: Floats, tops: Floats, doi: Floats, horizon: Horizon) -> Picks:
    """``tops`` is (layers,), or (models, layers) if they are free. A DOI of NaN cuts nothing."""
    doi = np.where(np.isnan(doi), np.inf, doi)
    edges = np.pad(
        np.broadcast_to(tops, resistivity.shape), [(0, 0), (0, 1)], constant_values=np.inf
    )
    low, high = horizon.above or 0.0, horizon.below or np.inf
    contacts = edges.copy()
    if tops.ndim == 1:
        contacts[:, 1:-1] = _crossings(resistivity, tops, low, high)
    shallowest, deepest = horizon.depths or (0.0, np.inf)
    inside = (resistivity > low) & (resistivity < high)
    top, base = _first_run(inside, np.clip(contacts, shallowest, deepest), horizon.min_thickness)
    depth = top if horizon.surface == "top" and horizon.has_range else base
    # Ground that is looked for beyond the DOI cannot be called absent.
    may_be_deeper = np.isfinite(top) | (np.isfinite(deepest) & (deepest > doi))
    blank = np.where(may_be_deeper, Status.BELOW_DOI, Status.ABSENT)
    thickness = np.where(base < doi, base - top, np.nan)
    if horizon.depths:
        top, base = np.full(len(doi), shallowest), np.full(len(doi), deepest)
    within = np.diff(np.clip(edges, top[:, None], np.where(base < doi, base, np.nan)[:, None]))
    return Picks(
        status=np.where(depth < doi, Status.FOUND, blank).astype(np.uint8),
        depth=np.where(depth < doi, depth, np.nan),
        thickness=thickness,
        conductance=np.sum(within / resistivity, axis=1, where=within != 0),
    )


def _first_run(inside: Flags, edges: Floats, min_thickness: float) -> tuple[Floats, Floats]:
    """The top and base of each model's first run of layers that is thick enough; else NaN."""
    # Each layer of a run gets the edges of the nearest layers outside it.
    tops = np.maximum.accumulate(np.where(inside, edges[:, :1], edges[:, 1:]), axis=1)
    upwards = np.where(inside, edges[:, -1:], edges[:, :-1])[:, ::-1]
    bases = np.minimum.accumulate(upwards, axis=1)[:, ::-1]
    counts = inside & (bases > tops) & (bases >= tops + min_thickness)
    first = np.arange(len(inside)), counts.argmax(axis=1)
    top, base = np.where(counts[first], [tops[first], bases[first]], np.nan)
    return top, base


def _crossings(resistivity: Floats, tops: Floats, low: float, high: float) -> Floats:
    """Where log resistivity, taken as straight between the layers' middles, meets the range.

    Fixed boundaries are none of the ground's, and would make a dipping horizon a staircase.
    """
    upper, lower, thickness = resistivity[:, :-1], resistivity[:, 1:], np.diff(tops)
    limit = np.where(np.maximum(upper, lower) >= high, high, low)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(limit / upper) / np.log(lower / upper)
    share = np.where((share >= 0) & (share <= 1), share, 0.5)
    above, below = thickness / 2, np.append(thickness[1:], thickness[-1:]) / 2
    return tops[1:] - above + share * (above + below)


class HorizonGridder:
    """Grids the horizons of one kind of model, on the grid of its slices."""

    def __init__(self, models: Models, maps: Maps) -> None:
        self._coverage = cover(models.easting, models.northing, maps.cell_size, maps.search_radius)
        self.grid = self._coverage.grid
        self._method = krige_surface if maps.gridding == "kriging" else bounded_surface
        self._fitted = ~models.flagged
        # Beyond the radius this is one past the last fitted model.
        _, self._nearest = KDTree(self._coverage.points[self._fitted]).query(
            self._coverage.nodes, distance_upper_bound=np.nextafter(maps.search_radius, np.inf)
        )

    def grids(self, picks: Picks) -> dict[str, Raster]:
        """The `status`, and the other columns of the picks."""
        return {
            "depth": self.surface(picks.depth),
            "thickness": self.surface(picks.thickness),
            "conductance": np.exp(self.surface(np.log(picks.conductance))),
            "status": self._of_nearest(picks.status.astype(float)),
        }

    def _of_nearest(self, values: Floats) -> Raster:
        return self._coverage.raster(np.append(values[self._fitted], np.nan)[self._nearest])

    def surface(self, values: Floats) -> Raster:
        """Within the range of the values, and blank where the nearest model has none."""
        nearest = self._of_nearest(values)
        if np.isnan(nearest).all():
            return nearest
        surface = np.clip(
            self._method(self._coverage, values), np.nanmin(values), np.nanmax(values)
        )
        return np.where(np.isnan(nearest), nearest, surface).astype(np.float32)


def horizon_parts(horizon: Horizon, kind: str | None = None) -> dict[str, str]:
    """What a horizon's products are filled in with. By default they are of its own kind."""
    kind = kind or str(horizon.model)
    return {"folder": f"{kind}/" * (kind != horizon.model), "name": horizon.name, "kind": kind}


def quantities(horizon: Horizon) -> list[str]:
    return [*["depth", "elevation", "thickness"] * horizon.has_range, "conductance"]


def write_depths(
    model_set: ModelSet, horizons: Sequence[Horizon], maps: Maps, survey: Identity, deliver: Deliver
) -> None:
    """The grids that need no elevation."""
    gridder = HorizonGridder(model_set.models, maps)
    for horizon in horizons:
        for name, raster in gridder.grids(pick_horizon(model_set, horizon)).items():
            if name in (*quantities(horizon), "status"):
                file = deliver(GRIDS[name], **horizon_parts(horizon, model_set.kind))
                write_value_tiff(file, gridder.grid, raster, survey.crs)


def write_elevations(
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    maps: Maps,
    survey: Identity,
    deliver: Deliver,
    depths: Path,
) -> None:
    """The points, and the grids of elevation. ``depths`` holds the `horizons/` of the others."""
    models, kind = model_set.models, model_set.kind
    ground = HorizonGridder(models, maps).surface(models.elevation)
    for horizon in horizons:
        parts, picks = horizon_parts(horizon, kind), pick_horizon(model_set, horizon)
        _write_points(deliver(POINTS, **parts), models, picks, horizon, survey)
        if horizon.has_range:
            # The elevation is not gridded by itself, or it could rise above the ground.
            grid, depth = read_value_tiff(depths / GRIDS["depth"].name(**parts))
            file = deliver(GRIDS["elevation"], **parts)
            write_value_tiff(file, grid, ground - depth, survey.crs)
            write_datum(file.path, survey.vertical_datum)


def _write_points(
    file: ProductFile, models: Models, picks: Picks, horizon: Horizon, survey: Identity
) -> None:
    values = picks.columns() | {"elevation": models.elevation - picks.depth}
    columns = [
        Column("LINE_NO", models.line.astype(float)),
        Column("RECORD", models.record.astype(float)),
        Column("UTMX", models.easting, 2),
        Column("UTMY", models.northing, 2),
        Column("ELEVATION", models.elevation, 2),
        *(
            Column(COLUMNS[n], values[n], 4 if n == "conductance" else 2)
            for n in quantities(horizon)
        ),
        Column("DOI", models.doi_standard, 1),
        Column("STATUS", picks.status.astype(np.float64)),
    ]
    write_points(file, models.easting, models.northing, columns, survey.crs)
    write_datum(file.path, survey.vertical_datum)
