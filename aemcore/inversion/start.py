"""Start models: the precomputed earths that resemble each sounding, or an earlier result."""

import numpy as np
from scipy.spatial import cKDTree

from aemcore.inversion.atlas import NEAREST, atlas_models, nearest_earths
from aemcore.inversion.problem import Problem
from aemcore.tables import Floats, Integers, Located, ModelSet

# A start that is too conductive screens the deep layers, which then stay false conductors. So the
# look-up's earths are softened by a share of a half-space that is this many times the best one.
HALF_SPACE_SHARE, HALF_SPACE_FACTOR = 0.75, 2.0


def start_model(problem: Problem, start: Floats | None) -> Floats:
    """The first model: ``start`` where it is given, else the fixed half-space or the look-up."""
    model = np.full((len(problem.soundings), problem.layers + 1), np.nan)
    if start is not None:
        model[:, : start.shape[1]] = np.log(start)
    model[:, -1] = np.where(np.isnan(model[:, -1]), problem.prior, model[:, -1])
    missing = np.flatnonzero(np.isnan(model).any(axis=1))
    if isinstance(problem.settings.start, float):
        model[missing, :-1] = np.log(problem.settings.start)
    elif len(missing):
        layered, half_space = resembling_earths(problem, missing)
        softening = half_space + np.log(HALF_SPACE_FACTOR) - layered
        model[missing, :-1] = layered + HALF_SPACE_SHARE * softening
    return np.clip(model, *problem.bounds)


def resembling_earths(problem: Problem, rows: Integers) -> tuple[Floats, Floats]:
    """ln resistivity (rows, layers): the mean of the nearest earths, and the best half-space."""
    soundings, instruments = problem.soundings, problem.instruments
    nearest = np.empty((len(rows), 1 + NEAREST), dtype=np.int64)
    for period, modeller in enumerate(instruments.modellers):
        flown = instruments.period[rows] == period
        own = rows[flown]
        off_time = problem.used[own] & ~problem.system.in_ramp  # ramp gates change sign
        over_gates = (soundings.data[own], soundings.std[own], off_time)
        measured = (each.compress(instruments.gates[period], axis=1) for each in over_gates)
        nearest[flown] = nearest_earths(modeller, soundings.altitude[own], *measured)
    models = atlas_models(problem.thickness)
    total = sum((models[earths] for earths in nearest.T[1:]), np.zeros(1))
    return total / NEAREST, models[nearest[:, 0]]


def nearest_models(earlier: ModelSet, places: Located, thickness: Floats, reach: float) -> Floats:
    """Each place's nearest earlier model, on the layers ``thickness``; NaN beyond ``reach``."""
    tops = np.concatenate([[0.0], np.cumsum(thickness)])
    middles = tops + np.append(thickness, thickness[-1]) / 2
    layers = np.searchsorted(earlier.tops, middles, side="right") - 1
    tree = cKDTree(np.column_stack([earlier.models.easting, earlier.models.northing]))
    positions = np.nan_to_num(np.column_stack([places.easting, places.northing]))
    distance, nearest = tree.query(positions)
    models = earlier.models.resistivity[nearest][:, layers]
    return np.where((distance <= reach)[:, None] & (models > 0), models, np.nan)
