"""Fits a variogram to the lags that a local kriging system meets."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from aemcore.core.tables import Floats
from aemcore.gridding.slices import Variogram

LAG_CLASSES = 12
ANCHORS = 500  # points whose pairs with all their neighbours are counted
MAX_PAIRS = 500_000
RANGE_LIMITS = (0.05, 10.0)  # times the longest lag; beyond ten the model is a straight line
ROUNDNESS_COST = 0.03  # as a misfit. Without it, chance passes for roundness and a larger nugget
SMALLEST_SILL = 1e-12  # of a uniform field
# As a share of the partial sill. It keeps the system regular where points coincide.
SMALLEST_NUGGET = 1e-5
# Of the semivariance between lines. Stacking and constraints give neighbours on a line the same
# errors, so the fit finds no nugget, and the map would rise to a point at every sounding.
LINE_NUGGET = 0.2


def semivariance_at(model: Variogram, distance: Floats | float) -> Floats:
    lag = 3 * np.asarray(distance) / model.range
    return model.nugget + model.partial_sill * (1 - (1 + model.roundness * lag) * np.exp(-lag))


def with_least_nugget(model: Variogram, line_spacing: float) -> Variogram:
    least = LINE_NUGGET * float(semivariance_at(model, line_spacing))
    return replace(model, nugget=max(model.nugget, least))


def fit_variogram(points: Floats, values: Floats, max_lag: float) -> Variogram:
    """The model of ``values`` at ``points`` (n, 2), fitted with Cressie's (1985) weights.

    Where too few pairs lie within ``max_lag``, it rises to the values' variance at that lag.
    """
    lag, semivariance, pairs = experimental_variogram(points, values, max_lag)
    scale = float(semivariance.max(initial=0.0))
    if len(lag) < 4 or scale < SMALLEST_SILL:  # four parameters need four classes
        sill = max(float(values.var()), SMALLEST_SILL)
        return Variogram(sill, max_lag, SMALLEST_NUGGET * sill)

    def misfit(parameters: Floats) -> Floats:
        model = semivariance_at(Variogram(*parameters), lag / max_lag)
        by_class = np.sqrt(pairs / pairs.sum()) * (semivariance / scale / model - 1)
        return np.append(by_class, ROUNDNESS_COST * parameters[3])

    lower = (SMALLEST_SILL, RANGE_LIMITS[0], SMALLEST_SILL, 0.0)
    upper = (np.inf, RANGE_LIMITS[1], 1.0, 1.0)
    fit = least_squares(misfit, (1.0, 1.0, 0.1, 0.5), bounds=(lower, upper))
    sill, reach, nugget, roundness = fit.x.tolist()
    nugget = max(nugget, SMALLEST_NUGGET * sill)
    return Variogram(sill * scale, reach * max_lag, nugget * scale, roundness)


def experimental_variogram(
    points: Floats, values: Floats, max_lag: float
) -> tuple[Floats, Floats, Floats]:
    """The mean lag, semivariance and number of pairs of each lag class that has any.

    Only the pairs of evenly spread anchor points count, so the work does not grow as the square of
    the survey. The classes are narrowest at short lags, which decide the kriging weights.
    """
    anchors = np.arange(0, len(points), -(-len(points) // ANCHORS))
    tree = KDTree(points, balanced_tree=False)
    expected = tree.query_ball_point(points[anchors], max_lag, return_length=True).sum()
    anchors = anchors[:: -(-expected // MAX_PAIRS)]
    found = KDTree(points[anchors]).sparse_distance_matrix(tree, max_lag, output_type="ndarray")
    found = found[anchors[found["i"]] != found["j"]]
    half_squares = (values[anchors[found["i"]]] - values[found["j"]]) ** 2 / 2
    classes = np.minimum(np.sqrt(found["v"] / max_lag) * LAG_CLASSES, LAG_CLASSES - 1).astype(int)
    pairs, lags, totals = (
        np.bincount(classes, weights, LAG_CLASSES).astype(float)
        for weights in (None, found["v"], half_squares)
    )
    filled = pairs > 0
    return lags[filled] / pairs[filled], totals[filled] / pairs[filled], pairs[filled]
