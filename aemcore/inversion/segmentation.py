"""Turns models of many fixed layers into a few units that neighbouring soundings agree on."""

import numpy as np
from scipy.sparse import csr_array

from aemcore.core.tables import Floats

CHUNK = 512
BELOW_DOI = 0.02  # how much ground counts below the DOI
ROUNDS = 4
SPREADING = 12  # links over which a round carries what a sounding shows
PULL = 0.05  # of the neighbours' units, against the sounding's own model, which counts 1
FAINT = 1e-4  # the say of a unit or boundary that a model does not show


def segment(
    resistivity: Floats,
    thickness: Floats,
    doi: Floats,
    links: csr_array,
    units: int,
    even_depth: float,
) -> Floats:
    """(soundings, 2 * units - 1): the units' ln resistivities, then their ln thicknesses.

    Ground counts evenly above ``even_depth`` in m, and by its share of log depth below it.
    A model that shows fewer units has many equally good divisions. So each is divided again, drawn
    toward the units around it, in which a boundary counts by the contrast across it.
    """
    tops = np.concatenate([[0.0], np.cumsum(thickness)])
    edges = np.append(tops, tops[-1] + thickness[-1])
    weight = np.diff(np.log1p(edges / even_depth)) * np.where(tops < doi[:, None], 1, BELOW_DOI)
    weight /= weight.sum(axis=1, keepdims=True)
    values, depths = np.log(resistivity), np.log(np.maximum(edges, edges[1]))
    found = np.zeros((len(values), 2 * units - 1))
    for pull in [0.0] + [PULL] * ROUNDS:
        contrast = np.minimum(np.diff(found[:, :units], axis=1) ** 2, 1) + FAINT
        shown = np.pad(contrast, ((0, 0), (1, 1)), constant_values=1)
        say = np.hstack([np.minimum(shown[:, 1:], shown[:, :-1]), contrast])
        around = spread(links, say * found, SPREADING) / spread(links, say, SPREADING)
        for first in range(0, len(values), CHUNK):
            rows = slice(first, first + CHUNK)
            found[rows] = _divide(values[rows], weight[rows], depths, around[rows], pull)
    return np.hstack([found[:, :units], np.log(np.diff(np.exp(found[:, units:]), prepend=0.0))])


def spread(links: csr_array, values: Floats, times: int) -> Floats:
    """Average (soundings, columns) with the linked soundings', so many times over."""
    for _ in range(times):
        values = (values + links @ values) / (1 + np.diff(links.indptr))[:, None]
    return values


def _divide(values: Floats, weight: Floats, depths: Floats, around: Floats, pull: float) -> Floats:
    """The least-squares units' values, then the ``depths`` between them, by dynamic programming."""
    units, rows = (around.shape[1] + 1) // 2, np.arange(len(values))
    sums = (np.pad(np.cumsum(weight * values**n, axis=1), ((0, 0), (1, 0))) for n in range(3))
    # Of the layers from one edge (last axis) down to another.
    mass, first, second = (each[:, :, None] - each[:, None, :] for each in sums)
    is_unit = np.tri(len(depths), k=-1, dtype=bool)
    mass = np.where(is_unit, mass, 1.0)
    mean = first / mass
    scatter = np.where(is_unit, second - first * mean, np.inf)
    least = np.where(np.arange(len(depths)) == 0, 0.0, np.inf)[None]
    best_tops = []
    for unit in range(units):
        if unit:
            least = least + pull * (depths - around[:, units + unit - 1, None]) ** 2
        costs = least[:, None] + scatter + pull * (mean - around[:, unit, None, None]) ** 2
        least = costs.min(axis=2)
        best_tops.append(costs.argmin(axis=2))
    found, bottom = np.empty_like(around), np.full(len(values), len(depths) - 1)
    for unit in reversed(range(units)):
        top = best_tops[unit][rows, bottom]
        found[:, unit], bottom = mean[rows, bottom, top], top
        if unit:
            found[:, units + unit - 1] = depths[top]
    return found
