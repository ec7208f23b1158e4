"""Ordinary kriging in a moving neighbourhood, of several fields at once.

Soundings lie ten times closer along a line than across, so a node's nearest soundings all belong to
one line. The search therefore takes the nearest few from each of eight sectors. The fields share
that search, which is repeated only for a field that lacks a value at one of the chosen points.
"""

from collections.abc import Sequence
from dataclasses import astuple
from math import factorial
from typing import NamedTuple

import numpy as np
from numba import njit

from aemcore.gridding.slices import Variogram
from aemcore.tables import Flags, Floats, Integers
from aemcore.threads import in_chunks

SECTORS = 8
PER_SECTOR = 2
NEIGHBOURS = SECTORS * PER_SECTOR
BINS_PER_RADIUS = 3
MAX_BINS_PER_SIDE = 2048
NODES_PER_CHUNK = 4096
NEGLIGIBLE_LAG = 40.0
EXP_SERIES = tuple(1 / factorial(power) for power in range(8, -1, -1))


class _Bins(NamedTuple):
    """Points sorted into square bins, row by row."""

    points: Floats
    order: Integers  # the row that each sorted point had
    starts: Integers  # where each bin begins among the sorted points
    west: float
    south: float
    size: float
    rows: int
    columns: int


def krige(
    points: Floats,
    values: Floats,
    variograms: Sequence[Variogram],
    nodes: Floats,
    radius: float,
    grain: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The estimate and its variance, each (fields, nodes); NaN with no value within ``radius``.

    ``points`` and ``nodes`` are (n, 2) in m, and ``values`` is (fields, points), with NaN for none.
    The nugget counts as noise, so points may coincide and a node on a point need not equal it.
    ``grain`` (fields, nodes, 2) gives each node's anisotropy. With the range r times as long at
    the angle a from east as across it, that is (r - 1) / (r + 1) times (cos 2a, sin 2a).
    """
    bins = _sort_into_bins(points, radius)
    ordered = np.ascontiguousarray(values[:, bins.order], dtype=float)
    known = np.isfinite(ordered)
    models = np.array([astuple(model) for model in variograms], dtype=float).reshape(-1, 4)
    nodes = np.ascontiguousarray(nodes, dtype=float)
    by_node = np.zeros((len(nodes), len(values), 2)) if grain is None else grain.swapaxes(0, 1)
    result = np.full((len(nodes), len(values), 2), np.nan)

    def solve(rows: slice) -> None:
        local = np.ascontiguousarray(by_node[rows], dtype=float)
        _krige_nodes(bins, ordered, known, models, nodes[rows], local, float(radius), result[rows])

    in_chunks(solve, len(nodes), NODES_PER_CHUNK)
    return result[..., 0].T, result[..., 1].T


def neighbours(points: Floats, nodes: Floats, radius: float) -> list[Integers]:
    """For each node, the rows of ``points`` that ``krige`` uses where all have a value."""
    bins = _sort_into_bins(points, radius)
    count, known = len(points), np.ones(len(points), bool)
    near, sector, squared = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    chosen, rows = np.empty(NEIGHBOURS, np.int64), []
    for node in np.ascontiguousarray(nodes, dtype=float):
        found = _gather(bins, node, float(radius), near, sector, squared)
        size = _choose(near[:found], sector, squared, known, chosen)
        rows.append(bins.order[chosen[:size]])
    return rows


def _sort_into_bins(points: Floats, radius: float) -> _Bins:
    points = np.asarray(points, dtype=float)
    corner = points.min(axis=0)
    size = float(max(radius / BINS_PER_RADIUS, np.ptp(points, axis=0).max() / MAX_BINS_PER_SIDE))
    column, row = np.floor((points - corner) / size).astype(np.int64).T
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    number = row * columns + column
    order = np.argsort(number, kind="stable")
    starts = np.searchsorted(number[order], np.arange(rows * columns + 1))
    west, south = corner.tolist()
    return _Bins(
        np.ascontiguousarray(points[order]), order, starts, west, south, size, rows, columns
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _krige_nodes(
    bins: _Bins,
    values: Floats,
    known: Flags,
    models: Floats,
    nodes: Floats,
    grain: Floats,
    radius: float,
    result: Floats,
) -> None:
    count = len(bins.points)
    near, sector, squared = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    everywhere = np.ones(count, np.bool_)
    shared, own = np.empty(NEIGHBOURS, np.int64), np.empty(NEIGHBOURS, np.int64)
    places, work = np.empty((2, NEIGHBOURS + 1)), np.empty((NEIGHBOURS + 3, NEIGHBOURS))
    pairs = np.empty(NEIGHBOURS * (NEIGHBOURS + 1) // 2)
    for node in range(len(nodes)):
        candidates = near[: _gather(bins, nodes[node], radius, near, sector, squared)]
        usual = shared[: _choose(candidates, sector, squared, everywhere, shared)]
        for field in range(len(values)):
            chosen = usual
            if not _all_known(known[field], usual):
                chosen = own[: _choose(candidates, sector, squared, known[field], own)]
            if len(chosen):
                _place(bins.points, chosen, nodes[node], grain[node, field], places)
                estimate, variance = _solve(
                    places, chosen, values[field], models[field], pairs, work
                )
                result[node, field, 0], result[node, field, 1] = estimate, variance


@njit(cache=True, nogil=True, error_model="numpy")
def _gather(
    bins: _Bins, node: Floats, radius: float, near: Integers, sector: Integers, squared: Floats
) -> int:
    """List the points within ``radius`` with their sectors and squared distances; count them."""
    x, y = node[0] - bins.west, node[1] - bins.south
    left = min(max(int((x - radius) // bins.size), 0), bins.columns)
    right = max(min(int((x + radius) // bins.size) + 1, bins.columns), 0)
    low = max(int((y - radius) // bins.size), 0)
    high = min(int((y + radius) // bins.size) + 1, bins.rows)
    found = 0
    for row in range(low, high):
        first = row * bins.columns
        for point in range(bins.starts[first + left], bins.starts[first + right]):
            east, north = bins.points[point, 0] - node[0], bins.points[point, 1] - node[1]
            squared[found] = east * east + north * north
            if squared[found] <= radius * radius:
                near[found] = point
                sector[found] = 4 * (east < 0) + 2 * (north < 0) + (abs(east) < abs(north))
                found += 1
    return found


@njit(cache=True, nogil=True, error_model="numpy")
def _choose(
    candidates: Integers, sector: Integers, squared: Floats, known: Flags, chosen: Integers
) -> int:
    """Put each sector's nearest known candidates at the start of ``chosen``; count them."""
    for slot in range(NEIGHBOURS):
        chosen[slot] = -1
    for k in range(len(candidates)):
        if not known[candidates[k]]:
            continue
        # One pass of an insertion sort through the sector's slots.
        carried = k
        for slot in range(sector[k] * PER_SECTOR, (sector[k] + 1) * PER_SECTOR):
            if carried >= 0 and (chosen[slot] < 0 or squared[carried] < squared[chosen[slot]]):
                chosen[slot], carried = carried, chosen[slot]
    size = 0
    for slot in range(NEIGHBOURS):
        if chosen[slot] >= 0:
            chosen[size] = candidates[chosen[slot]]
            size += 1
    return size


@njit(cache=True, nogil=True, error_model="numpy")
def _all_known(known: Flags, chosen: Integers) -> bool:
    for point in chosen:  # noqa: SIM110 (numba compiles no generator expression)
        if not known[point]:
            return False
    return True


@njit(cache=True, nogil=True, error_model="numpy")
def _place(points: Floats, chosen: Integers, node: Floats, grain: Floats, places: Floats) -> None:
    """The chosen points and then the node, on an equal-area map shrunk along the grain."""
    scale = 1 / np.sqrt(1 - grain[0] ** 2 - grain[1] ** 2)
    for i in range(len(chosen)):
        east, north = points[chosen[i], 0] - node[0], points[chosen[i], 1] - node[1]
        places[0, i] = scale * ((1 - grain[0]) * east - grain[1] * north)
        places[1, i] = scale * ((1 + grain[0]) * north - grain[1] * east)
    places[0, len(chosen)] = places[1, len(chosen)] = 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _covariances(places: Floats, size: int, model: Floats, pairs: Floats) -> None:
    """Fill ``pairs`` with the lower triangle among ``size`` places and the node, row by row."""
    partial_sill, decay, roundness, count = model[0], 3 / model[1], model[3], 0
    for i in range(size + 1):
        for j in range(i):
            pairs[count] = (places[0, i] - places[0, j]) ** 2 + (places[1, i] - places[1, j]) ** 2
            count += 1
    for k in range(count):
        lag = min(decay * np.sqrt(pairs[k]), NEGLIGIBLE_LAG)
        # exp(-lag), within 1e-13, as a series to the power 64. A call of exp is not vectorised.
        series = 0.0
        for coefficient in EXP_SERIES:
            series = series * (lag / -64) + coefficient
        pairs[k] = partial_sill * (1 + roundness * lag) * series**64


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(
    places: Floats, chosen: Integers, values: Floats, model: Floats, pairs: Floats, work: Floats
) -> tuple[float, float]:
    """One node's estimate and variance.

    With the points' covariance C = L L', let c, u and z be L^-1 times the covariances with the
    node, ones and the values. They are three more rows of the Cholesky factorisation. With
    m = (1 - u.c) / u.u, the estimate is z.c + m z.u and the variance C(0) - c.c + m^2 u.u.
    """
    size, sill = len(chosen), model[0] + model[2]
    _covariances(places, size, model, pairs)
    for i in range(size + 1):
        for j in range(i):
            work[i, j] = pairs[i * (i - 1) // 2 + j]
    for j in range(size):
        work[j, j], work[size + 1, j], work[size + 2, j] = sill, 1.0, values[chosen[j]]
    for j in range(size):
        inverse_pivot = 1 / np.sqrt(work[j, j] - _dot(work, j, j, j))
        for i in range(j + 1, size + 3):
            work[i, j] = (work[i, j] - _dot(work, i, j, j)) * inverse_pivot
    c, u, z = size, size + 1, size + 2
    shortfall = 1 - _dot(work, u, c, size)
    multiplier = shortfall / _dot(work, u, u, size)
    estimate = _dot(work, z, c, size) + multiplier * _dot(work, z, u, size)
    return estimate, sill - _dot(work, c, c, size) + multiplier * shortfall


@njit(cache=True, nogil=True, error_model="numpy")
def _dot(rows: Floats, first: int, second: int, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += rows[first, k] * rows[second, k]
    return total
