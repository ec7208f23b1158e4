"""Reads what is known of the ground, for priors and calibration, and places it under soundings."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree

from aemcore.config.priors import Calibration, Logs, Priors, Resistivity, Surface
from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.tables import Floats, Located
from aemcore.core.wording import listed
from aemcore.inversion.calibration.fit import Reference, layered_ground, logged_ground
from aemcore.inversion.priors import Level, Prior, body_prior, log_prior, surface_prior
from aemcore.readers.boreholes.reading import read_boreholes
from aemcore.readers.gis.rasters import doubt_about, misses_survey, sample_dem
from aemcore.readers.gis.vectors import read_shapes


def read_priors(
    priors: Priors,
    places: Located,
    thickness: Floats,
    crs: str,
    ground: Floats | None = None,
    *,
    level: bool = False,
) -> Iterator[Prior]:
    """``ground`` has each place's elevation. With ``level``, logs hold at equal elevations."""
    positions = np.nan_to_num(np.column_stack([places.easting, places.northing]))
    for logs in priors.logs:
        yield from _logs(logs, positions, thickness, crs, ground if level else None)
    levels = {each.name: _level(each, positions, crs, ground) for each in priors.surfaces}
    for name in (surface.name for surface in priors.surfaces if surface.free):
        yield _required(surface_prior(name, levels[name], thickness), levels[name])

    def limit(given: float | str) -> Level:
        if isinstance(given, str):
            return levels[given]
        return Level(np.full(len(positions), given), 0.0, np.zeros(len(positions)))

    for body in priors.resistivities:
        limits = limit(body.top), limit(body.bottom or np.inf)
        known = (body.resistivity, body.factor, _outside_area(body, positions, crs))
        yield _required(body_prior(body.name, *known, limits, thickness), *limits)


def _logs(
    logs: Logs, positions: Floats, thickness: Floats, crs: str, ground: Floats | None
) -> list[Prior]:
    named = ", ".join(str(given.file) for given in logs.files[:3])
    holes = [hole for hole in read_boreholes(logs.files, crs) if hole.log]
    if not holes:
        raise InputError(
            f"{named}: no resistivity or conductivity log is among these files of "
            "`inversion.priors.logs`. Lithology cannot be a prior: list it under `boreholes`."
        )
    found = [log_prior(h, logs.factor, logs.reach, positions, thickness, ground) for h in holes]
    idle = [prior.name for prior in found if not len(prior.rows)]
    if len(idle) == len(found):
        nearest = cKDTree(positions).query([(hole.easting, hole.northing) for hole in holes])[0]
        raise InputError(
            f"{named}: no log covers half a layer of a sounding within its `reach` of "
            f"{logs.reach:g} m. The nearest sounding is {nearest.min():,.0f} m away. Check the "
            "positions, their `crs` and the depths, or raise `reach`."
        )
    if idle:
        said = f"{len(idle)} logs guide no model, as they cover no layer of a sounding within "
        said += f"{logs.reach:g} m: {listed(idle, 5)}."
        cure = "Check their positions and depths, or raise `reach` in `inversion.priors.logs`."
        notify(Concern.ASSUMED, said, cure, gravity=Gravity.NOTE)
    return [prior for prior in found if len(prior.rows)]


def _level(surface: Surface, positions: Floats, crs: str, ground: Floats | None) -> Level:
    remoteness = _outside_area(surface, positions, crs)
    if isinstance(surface.level, Path):
        values, beyond = _sample(surface, surface.level, positions, crs)
        remoteness = np.maximum(remoteness, beyond / surface.reach)
    else:
        values = np.full(len(positions), surface.level)
    if surface.elevation is not None:
        assert ground is not None  # the rule gives it for every prior by elevation
        values = ground - values
    return Level(values, surface.std, remoteness)


def _sample(surface: Surface, raster: Path, positions: Floats, crs: str) -> tuple[Floats, Floats]:
    """The raster's value at the nearest position that has one, and the distance to there in m."""
    values = sample_dem(raster, crs, *positions.T)
    if not (known := ~np.isnan(values)).any():
        raise misses_survey(raster, f"the surface '{surface.name}'", crs, *positions.T)
    if surface.depth is not None and np.sum(values < 0) > np.sum(values > 0):
        raise InputError(
            f"{raster}: most of its values under the survey are negative, but the `depth` of "
            f"'{surface.name}' counts down from the ground. If they are heights above sea level, "
            "as in many grids of the sea bed, give the file as `elevation`."
        )
    if doubt := doubt_about(raster):
        said = f"it may not hold metres, but guides the models as the surface '{surface.name}'."
        notify(Concern.MODELS, said, doubt, place=raster.name)
    distance, nearest = cKDTree(positions[known]).query(positions)
    return values[known][nearest], distance


def _outside_area(prior: Surface | Resistivity, positions: Floats, crs: str) -> Floats:
    """How far each position lies outside the prior's area, as a share of its reach, up to 1."""
    if prior.area is None:
        return np.zeros(len(positions))
    shapes = shapely.STRtree(read_shapes(prior.area, prior.layer, crs, "inversion.priors"))
    (rows, _), distance = shapes.query_nearest(
        shapely.points(positions), max_distance=prior.reach, return_distance=True
    )
    if not len(rows):
        raise InputError(
            f"{prior.area}: no sounding lies within {prior.reach:g} m of this `area` of the prior "
            f"'{prior.name}'. Check the file's CRS and `survey.crs` ({crs}), or raise `reach`."
        )
    remoteness = np.ones(len(positions))
    remoteness[rows] = distance / prior.reach
    return remoteness


def _required(prior: Prior, *levels: Level) -> Prior:
    if not len(prior.rows):
        depths = " to ".join(f"{np.median(level.depth):.1f}" for level in levels)
        raise InputError(
            f"The prior '{prior.name}' of `inversion.priors` holds in no layer of any model: it "
            f"lies {depths} m below the ground, as a median. Check its depths or elevations and "
            "their datum. A resistivity needs a whole layer of `model` between its top and bottom."
        )
    return prior


def read_references(settings: Calibration, crs: str) -> Iterator[Reference]:
    for site in settings.sites:
        ground = layered_ground(np.array(site.resistivity), np.array(site.thickness), site.factor)
        yield Reference(site.name, site.position, site.reach, ground)
    for logs in settings.logs:
        holes = read_boreholes(logs.files, crs)
        found = [
            Reference(hole.name, (hole.easting, hole.northing), logs.reach, logged)
            for hole in holes
            if hole.log and (logged := logged_ground(hole.log, logs.factor))
        ]
        if not found:
            raise InputError(
                f"{logs.files[0].file}: these files of `calibration.logs` hold no resistivity or "
                "conductivity log that covers half a layer. Check the depths. Lithology cannot be "
                "a reference: list it under `boreholes`."
            )
        yield from found
