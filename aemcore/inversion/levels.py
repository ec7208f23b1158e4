"""Constraints by elevation: links that tie the ground at equal heights, not at equal depths."""

import numpy as np
from scipy.sparse import csr_array, vstack

from aemcore.core.tables import Floats, Integers
from aemcore.inversion import level_blocks
from aemcore.inversion.equations import NormalEquations, Parts
from aemcore.inversion.graph import Graph

RESOLUTION = 0.1  # m: steps in the ground are rounded to this, so that links share their matrices
HALF_SPACE = 1e5  # m thick, so that it is tied to the other half-space


class Levels:
    """How the layers of linked soundings overlap. See ``level_blocks``."""

    def __init__(self, graph: Graph, ground: Floats, thickness: Floats) -> None:
        self._graph = graph
        rise = np.rint((ground[graph.owners] - ground[graph.neighbours]) / RESOLUTION)
        steps, self._step = np.unique(np.abs(rise), return_inverse=True)
        edges = np.cumsum([0.0, *thickness, HALF_SPACE])
        means, covered = zip(*(_means(edges, RESOLUTION * step) for step in steps), strict=True)
        self._covered, table = np.array(covered), vstack(means, format="csr")
        compressed = (table.indptr.astype(np.int64), table.indices.astype(np.int64), table.data)
        self.shifts = (self._step * len(edges), rise >= 0, *compressed)

    def covered(self, links: slice) -> Floats:
        """The share of each of the higher sounding's layers that has ground beside it."""
        return self._covered[self._step[links]]

    def differences(self, model: Floats, part: slice) -> Floats:
        """(links, parameters) of the soundings ``part``."""
        offsets, neighbours = self._graph.offsets, self._graph.neighbours
        out = np.empty((offsets[part.stop] - offsets[part.start], model.shape[1]))
        rows = (part.start, part.stop)
        level_blocks.level_differences(model, offsets, neighbours, self.shifts, out, *rows)
        return out


def _means(edges: Floats, step: float) -> tuple[csr_array, Floats]:
    """P for ground that is ``step`` m lower, and the share of each layer that it covers."""
    lower, layers = edges + step, len(edges) - 1
    overlap = np.minimum.outer(edges[1:], lower[1:]) - np.maximum.outer(edges[:-1], lower[:-1])
    overlap = np.maximum(overlap, 0.0)
    total = overlap.sum(axis=1, keepdims=True)
    means = np.eye(layers + 1)  # altitude stays with altitude
    means[:-1, :-1] = np.divide(overlap, total, out=overlap, where=total > 0)
    return csr_array(means), np.append(total[:, 0] / np.diff(edges), 1.0)


class LevelEquations(NormalEquations):
    """A link couples each layer to all those that it overlaps."""

    def __init__(
        self, diagonal: Floats, graph: Graph, weights: Floats, parts: Parts, levels: Levels
    ) -> None:
        self._links = (levels.shifts, weights)
        self._back, self._onward = _along_line(graph, -1), _along_line(graph, 1)
        super().__init__(diagonal, graph, weights, parts)

    def _factorise(self, part: slice) -> None:
        level_blocks.factorise_lines(self._factors, self._back, *self._links, part.start, part.stop)

    def _variances(self, out: Floats, part: slice) -> None:
        rows = (part.start, part.stop)
        level_blocks.line_variances(self._factors, self._back, *self._links, out, *rows)

    def _solve_part(self, right: Floats, out: Floats, part: slice) -> None:
        lines = (self._factors, self._back, self._onward, *self._links)
        level_blocks.solve_lines(*lines, right, out, part.start, part.stop)

    def _cross(self, vector: Floats, out: Floats, part: slice) -> None:
        graph = self._graph
        links = (graph.offsets, graph.neighbours, graph.along_line, *self._links)
        level_blocks.subtract_crossings(vector, *links, out, part.start, part.stop)


def _along_line(graph: Graph, direction: int) -> Integers:
    """Each sounding's link to the next (1) or the previous (-1) of its line, or -1."""
    owners, link = graph.owners, np.full(len(graph.offsets) - 1, -1)
    chosen = np.flatnonzero(graph.along_line & (graph.neighbours - owners == direction))
    link[owners[chosen]] = chosen
    return link
