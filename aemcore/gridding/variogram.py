"""Fits an exponential variogram to the lags that a local kriging system meets."""

import numpy as np
from pykrige.variogram_models import exponential_variogram_model
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from aemcore.gridding.slices import Variogram
from aemcore.tables import Floats

LAG_CLASSES = 12
ANCHORS = 500  # points whose pairs with all their neighbours are counted
MAX_PAIRS = 500_000
RANGE_LIMITS = (0.05, 10.0)  # times the longest lag; beyond ten the model is a straight line
SMALLEST_SILL = 1e-12  # of a uniform field
# As a share of the partial sill. It keeps the system regular where points coincide.
SMALLEST_NUGGET = 1e-5


def fit_variogram(points: Floats, values: Floats, max_lag: float) -> Variogram:
    """The model of ``values`` at ``points`` (n, 2), fitted with Cressie's (1985) weights.

    Where too few pairs lie within ``max_lag``, it rises to the values' variance at that lag.
    """
    lag, semivariance, pairs = experimental_variogram(points, values, max_lag)
    scale = float(semivariance.max(initial=0.0))
    if len(lag) < 3 or scale < SMALLEST_SILL:  # three parameters need three classes
        sill = max(float(values.var()), SMALLEST_SILL)
        return Variogram(sill, max_lag, SMALLEST_NUGGET * sill)

    def misfit(parameters: Floats) -> Floats:
        model = exponential_variogram_model(parameters, lag / max_lag)
        return np.sqrt(pairs / pairs.sum()) * (semivariance / scale / model - 1)

    lower, upper = (SMALLEST_SILL, RANGE_LIMITS[0], SMALLEST_SILL), (np.inf, RANGE_LIMITS[1], 1.0)
    sill, reach, nugget = least_squares(misfit, (1.0, 1.0, 0.1), bounds=(lower, upper)).x.tolist()
    return Variogram(sill * scale, reach * max_lag, max(nugget, SMALLEST_NUGGET * sill) * scale)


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
