"""Ordinary kriging in a moving neighbourhood, of several fields at once.

Soundings lie ten times closer along a line than across, so a node's nearest soundings all belong to
one line. The search therefore takes the nearest few from each of eight sectors. The fields share
that search, which is repeated only for a field that lacks a value at one of the chosen points.
"""

from collections.abc import Sequence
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
    points: Floats, values: Floats, variograms: Sequence[Variogram], nodes: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The estimate and its variance, each (fields, nodes); NaN with no value within ``radius``.

    ``points`` and ``nodes`` are (n, 2) in m, and ``values`` is (fields, points), with NaN for none.
    The nugget counts as noise, so points may coincide and a node on a point need not equal it.
    """
    bins = _sort_into_bins(points, radius)
    ordered = np.ascontiguousarray(values[:, bins.order], dtype=float)
    known = np.isfinite(ordered)
    models = np.array([(v.partial_sill, v.range, v.nugget) for v in variograms]).reshape(-1, 3)
    models, nodes = models.astype(float), np.ascontiguousarray(nodes, dtype=float)
    result = np.full((len(nodes), len(values), 2), np.nan)

    def solve(rows: slice) -> None:
        _krige_nodes(bins, ordered, known, models, nodes[rows], float(radius), result[rows])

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
    radius: float,
    result: Floats,
) -> None:
    count = len(bins.points)
    near, sector, squared = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    everywhere = np.ones(count, np.bool_)
    shared, own = np.empty(NEIGHBOURS, np.int64), np.empty(NEIGHBOURS, np.int64)
    shape = (NEIGHBOURS + 1, NEIGHBOURS)
    shared_lags, own_lags, work = (
        np.empty(shape),
        np.empty(shape),
        np.empty((shape[0] + 2, shape[1])),
    )
    for node in range(len(nodes)):
        candidates = near[: _gather(bins, nodes[node], radius, near, sector, squared)]
        usual = shared[: _choose(candidates, sector, squared, everywhere, shared)]
        _measure(bins.points, usual, nodes[node], shared_lags)
        for field in range(len(values)):
            chosen, lags = usual, shared_lags
            if not _all_known(known[field], usual):
                chosen = own[: _choose(candidates, sector, squared, known[field], own)]
                lags = own_lags
                _measure(bins.points, chosen, nodes[node], lags)
            if len(chosen):
                estimate, variance = _solve(lags, chosen, values[field], models[field], work)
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
def _measure(points: Floats, chosen: Integers, node: Floats, lags: Floats) -> None:
    """Fill the lower triangle of distances among the chosen points, then the node as a last row."""
    size = len(chosen)
    for i in range(size + 1):
        x = points[chosen[i], 0] if i < size else node[0]
        y = points[chosen[i], 1] if i < size else node[1]
        for j in range(i):
            lags[i, j] = np.sqrt((x - points[chosen[j], 0]) ** 2 + (y - points[chosen[j], 1]) ** 2)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(
    lags: Floats, chosen: Integers, values: Floats, model: Floats, work: Floats
) -> tuple[float, float]:
    """One node's estimate and variance.

    With the points' covariance C = L L', let c, u and z be L^-1 times the covariances with the
    node, ones and the values. They are three more rows of the Cholesky factorisation. With
    m = (1 - u.c) / u.u, the estimate is z.c + m z.u and the variance C(0) - c.c + m^2 u.u.
    """
    size, partial_sill, decay, sill = len(chosen), model[0], -3 / model[1], model[0] + model[2]
    for i in range(size + 1):
        for j in range(i):
            work[i, j] = partial_sill * np.exp(decay * lags[i, j])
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
