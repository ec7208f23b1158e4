"""Finds, among precomputed earths of up to three units, those that resemble each sounding.

dB/dt is weak both over an insulator and over a very good conductor, so the objective has false
valleys that no descent leaves. A look-up is not local, and does not fall into them.
"""

from functools import lru_cache

import numpy as np
from numba import njit

from aemcore.forward_model.modeller import Modeller
from aemcore.tables import Flags, Floats, Integers

UNITS = np.geomspace(2500.0, 0.25, 33)  # ohm m; a sounding with no signal gets the first
FIRST_DEPTHS = (3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 200.0)  # m
DEPTH_RATIOS = (1.3, 2.0, 4.0)  # of the second boundary to the first
EARTHS_PER_SHAPE = 64
NODE_RATIO, STEPS_PER_NODE = 1.5, 16  # between the altitudes modelled; the rest are interpolated
COARSENESS = 0.15  # the relative misfit that even the nearest earth has
STRONG = 2.0  # standard deviations: a weaker datum has no logarithm to compare
NEAREST = 8  # their mean keeps what they agree on, which is what the data see
CHUNK = 256


def _shapes() -> list[tuple[Floats, Floats]]:
    """Groups of earths that share their boundaries: resistivities (earths, units), thicknesses."""
    random = np.random.default_rng(0)
    pairs = np.stack(np.meshgrid(UNITS[::4], UNITS[2::4]), axis=-1).reshape(-1, 2)
    shapes = [(UNITS[:, None], np.empty(0))]
    for depth in FIRST_DEPTHS:
        shapes += [(pairs, np.array([depth])), (pairs[:, ::-1].copy(), np.array([1.4 * depth]))]
        for ratio in DEPTH_RATIOS:
            thickness = depth * random.uniform(0.8, 1.25) * np.array([1, ratio - 1])
            shapes.append((random.choice(UNITS, (EARTHS_PER_SHAPE, 3)), thickness))
    return shapes


SHAPES = _shapes()
# Added to each earth's misfit, so that of those that fit alike the plainest wins.
CONTRASTS = np.concatenate([np.abs(np.diff(np.log(units))).sum(axis=1) for units, _ in SHAPES])


def atlas_models(thickness: Floats) -> Floats:
    """ln resistivity (earths, layers): each layer has the earth's conductance at its depth."""
    edges = np.cumsum([0.0, *thickness, thickness[-1]])
    models = []
    for units, sizes in SHAPES:
        bounds = np.cumsum([0.0, *sizes, np.inf])
        shares = np.diff(edges.clip(bounds[:-1, None], bounds[1:, None])) / np.diff(edges)
        models.append(-np.log((1 / units) @ shares))
    return np.concatenate(models)


def nearest_earths(
    modeller: Modeller, altitude: Floats, data: Floats, std: Floats, used: Flags
) -> Integers:
    """Each sounding's best half-space and then its NEAREST earths, as rows of ``atlas_models``."""
    strong = used & (data > STRONG * std)
    data, std = np.where(strong, data, 1.0), np.where(strong, std, 1.0)
    weight = strong / ((std / data) ** 2 + COARSENESS**2)
    # The weighted squares of (curve - ln data), less their constant part, are a matrix product.
    terms = np.hstack([weight, -2 * weight * np.log(data)])
    steps = np.round(STEPS_PER_NODE * np.log(altitude) / np.log(NODE_RATIO)).astype(int)
    nearest = np.empty((len(data), 1 + NEAREST), dtype=np.int64)
    for step in np.unique(steps).tolist():
        powers, level = _powers(modeller, step), np.flatnonzero(steps == step)
        for rows in np.split(level, range(CHUNK, len(level), CHUNK)):
            costs = terms[rows] @ powers + CONTRASTS
            nearest[rows, 0] = costs[:, : len(UNITS)].argmin(axis=1)
            nearest[rows, 1:] = np.sort(_cheapest(costs))
    return nearest


@njit(cache=True, nogil=True)
def _cheapest(costs: Floats) -> Integers:
    """The columns of each row's NEAREST lowest costs, found ten times as fast as by partition."""
    columns = np.zeros((len(costs), NEAREST), np.int64)
    for row in range(len(costs)):
        lowest = np.full(NEAREST, np.inf)
        for column in range(costs.shape[1]):
            place = NEAREST - 1
            if costs[row, column] < lowest[place]:
                while place and costs[row, column] < lowest[place - 1]:
                    lowest[place], columns[row, place] = lowest[place - 1], columns[row, place - 1]
                    place -= 1
                lowest[place], columns[row, place] = costs[row, column], column
    return columns


@lru_cache(maxsize=32)  # of 2 MB each: the lines of a survey are flown at much the same altitudes
def _powers(modeller: Modeller, step: int) -> Floats:
    """The squares of the curves at this step between two nodes, and then the curves."""
    node, share = step // STEPS_PER_NODE, step / STEPS_PER_NODE % 1
    curves = (1 - share) * _curves(modeller, node) + share * _curves(modeller, node + 1)
    return np.vstack([curves**2, curves])


@lru_cache(maxsize=32)
def _curves(modeller: Modeller, node: int) -> Floats:
    """ln response (gates, earths) at an altitude of NODE_RATIO^node m."""
    altitude = max(NODE_RATIO**node, modeller.lowest_altitude)
    curves = [
        modeller.respond(units, sizes, np.full(len(units), altitude), derivatives=False)[:, 0]
        for units, sizes in SHAPES
    ]
    return np.log(np.maximum(np.concatenate(curves).T, 1e-30), order="C")
