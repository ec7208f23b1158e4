"""Constraints by elevation: links that tie the ground at equal heights, not at equal depths."""

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, vstack

from aemcore.core.tables import Floats, Integers
from aemcore.inversion import level_kernels
from aemcore.inversion.equations import NormalEquations, Parts
from aemcore.inversion.graph import Graph
from aemcore.inversion.level_kernels import Shifts
from aemcore.inversion.parameters import Parameters

RESOLUTION = 0.1  # m: steps in the ground are rounded to this, so that links share their matrices
HALF_SPACE = 1e5  # m thick, so that it is tied to the other half-space


class Levels:
    """How the fixed layers of linked soundings overlap. See ``level_kernels``."""

    def __init__(
        self, graph: Graph, ground: Floats, thickness: Floats, parameters: Parameters
    ) -> None:
        self._graph = graph
        rise = np.rint((ground[graph.owners] - ground[graph.neighbours]) / RESOLUTION)
        steps, self._step = np.unique(np.abs(rise), return_inverse=True)
        edges = np.cumsum([0.0, *thickness, HALF_SPACE])
        each = (_means(edges, RESOLUTION * step, parameters) for step in steps)
        means, covered = zip(*each, strict=True)
        self._covered, table = np.array(covered), vstack(means, format="csr")
        compressed = (table.indptr.astype(np.int64), table.indices.astype(np.int64), table.data)
        self._shifts = (self._step * parameters.size, rise >= 0, *compressed)

    def shifts(self, model: Floats) -> Shifts:
        return self._shifts

    def covered(self, links: slice) -> Floats:
        """The share of each of the higher sounding's layers that has ground beside it."""
        return self._covered[self._step[links]]

    def differences(self, model: Floats, part: slice) -> Floats:
        """(links, parameters) of the soundings ``part``."""
        offsets, neighbours = self._graph.offsets, self._graph.neighbours
        out = np.empty((offsets[part.stop] - offsets[part.start], model.shape[1]))
        rows = (part.start, part.stop)
        level_kernels.level_differences(model, offsets, neighbours, self._shifts, out, *rows)
        return out


def _means(edges: Floats, step: float, parameters: Parameters) -> tuple[csr_array, Floats]:
    """P for ground that is ``step`` m lower, and the share of each layer that it covers."""
    lower = edges + step
    overlap = np.minimum.outer(edges[1:], lower[1:]) - np.maximum.outer(edges[:-1], lower[:-1])
    overlap = np.maximum(overlap, 0.0)
    total = overlap.sum(axis=1, keepdims=True)
    means = csr_array(np.divide(overlap, total, out=overlap, where=total > 0))
    parts = [
        (means, total[:, 0] / np.diff(edges))
        if b.is_by_layer
        else (eye_array(b.size), [1] * b.size)
        for b in parameters.blocks
    ]
    return block_diag([p for p, _ in parts], "csr"), np.concatenate([share for _, share in parts])


class FreeLevels:
    """The same for layers whose boundaries are free, and so can follow flat beds by themselves.

    Only the top layer thins as the ground falls. A link ties its base below the higher ground.
    """

    def __init__(self, graph: Graph, ground: Floats, parameters: Parameters) -> None:
        owners, neighbours = graph.owners, graph.neighbours
        self._offsets, self._top = graph.offsets, parameters.columns("thickness").start
        self._is_higher = ground[owners] >= ground[neighbours]
        self._higher = np.where(self._is_higher, owners, neighbours)
        self._lower = owners + neighbours - self._higher
        self._fall = ground[self._higher] - ground[self._lower]

    def shifts(self, model: Floats) -> Shifts:
        """P is diagonal, and holds the slopes of the differences at this model."""
        links, size = len(self._fall), model.shape[1]
        slopes, thickness = np.ones((links, size)), np.exp(model[self._lower, self._top])
        slopes[:, self._top] = thickness / (thickness + self._fall)
        entries = np.arange(links * size + 1)
        return size * np.arange(links), self._is_higher, entries, entries % size, slopes.ravel()

    def covered(self, links: slice) -> Floats:
        return np.empty((0, 0))

    def differences(self, model: Floats, part: slice) -> Floats:
        links = slice(self._offsets[part.start], self._offsets[part.stop])
        lower = model[self._lower[links]]
        lower[:, self._top] = np.log(np.exp(lower[:, self._top]) + self._fall[links])
        return model[self._higher[links]] - lower


class LevelEquations(NormalEquations):
    """A link couples each layer to all those that it overlaps."""

    def __init__(
        self, diagonal: Floats, graph: Graph, weights: Floats, parts: Parts, shifts: Shifts
    ) -> None:
        self._links = (shifts, weights)
        self._back, self._onward = _along_line(graph, -1), _along_line(graph, 1)
        super().__init__(diagonal, graph, weights, parts)

    def _factorise(self, part: slice) -> None:
        level_kernels.factorise_lines(
            self._factors, self._back, *self._links, part.start, part.stop
        )

    def _variances(self, sums: Floats, out: Floats, part: slice) -> None:
        rows = (part.start, part.stop)
        level_kernels.line_variances(self._factors, self._back, *self._links, sums, out, *rows)

    def _solve_part(self, right: Floats, out: Floats, part: slice) -> None:
        lines = (self._factors, self._back, self._onward, *self._links)
        level_kernels.solve_lines(*lines, right, out, part.start, part.stop)

    def _cross(self, vector: Floats, out: Floats, part: slice) -> None:
        graph = self._graph
        links = (graph.offsets, graph.neighbours, graph.along_line, *self._links)
        level_kernels.subtract_crossings(vector, *links, out, part.start, part.stop)


def _along_line(graph: Graph, direction: int) -> Integers:
    """Each sounding's link to the next (1) or the previous (-1) of its line, or -1."""
    owners, link = graph.owners, np.full(len(graph.offsets) - 1, -1)
    chosen = np.flatnonzero(graph.along_line & (graph.neighbours - owners == direction))
    link[owners[chosen]] = chosen
    return link
