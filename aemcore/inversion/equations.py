"""Solves the normal equations by conjugate gradients, with each flight line solved exactly.

The matrix is M + C: M holds all that lies within a line, C the links between lines. M is the
preconditioner, so an LCI, which has no C, is solved in one step.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from aemcore.inversion import blocks
from aemcore.inversion.graph import Graph
from aemcore.tables import Floats
from aemcore.threads import in_chunks

PART_SIZE = 512  # soundings that a thread takes at least, in whole lines
MAX_STEPS = 500


class Parts:
    """A fixed division of the soundings, so that sums come out the same on any number of cores."""

    def __init__(self, graph: Graph) -> None:
        count = len(graph.offsets) - 1
        self.onward = np.flatnonzero(graph.along_line & (graph.neighbours > graph.owners))
        line_starts = np.setdiff1d(np.arange(count), graph.neighbours[self.onward])
        first_of_part = np.unique(line_starts // PART_SIZE, return_index=True)[1]
        edges = [*line_starts[first_of_part].tolist(), count]
        self._parts = [slice(start, stop) for start, stop in pairwise(edges)]

    def run(self, task: Callable[[slice], Floats | None]) -> Floats:
        """Call ``task`` on each part, and return the sum of what it returns."""
        results: list[Floats | None] = [None] * len(self._parts)

        def one(index: slice) -> None:
            results[index.start] = task(self._parts[index.start])

        in_chunks(one, len(self._parts), 1)
        return np.sum([result for result in results if result is not None], axis=0)


class NormalEquations:
    """A factorised system. It takes over ``diagonal``, the (soundings, size, size) blocks."""

    def __init__(self, diagonal: Floats, graph: Graph, weights: Floats, parts: Parts) -> None:
        self._factors, self._graph, self._weights, self._parts = diagonal, graph, weights, parts
        self._to_next = np.zeros(diagonal.shape[:2])
        self._to_next[graph.neighbours[parts.onward] - 1] = weights[parts.onward]
        parts.run(self._factorise)

    @property
    def has_crossings(self) -> bool:
        return not self._graph.along_line.all()

    def to_single_precision(self) -> None:
        """Halve the factors' memory. From then on, right-hand sides must be single too."""
        self._factors = self._factors.astype(np.float32)

    def solve(self, right: Floats, tolerance: float) -> tuple[Floats, int]:
        """The solution for ``right`` (soundings, size, sides), which is used up, and the CG steps.

        It stops when every side's residual, in the norm of the preconditioner, has fallen to
        ``tolerance`` times its first value.
        """
        residual, direction = right, self.solve_lines(right)
        if not self.has_crossings:
            return direction, 1
        solution, work = np.zeros_like(right), np.empty_like(right)
        within_lines = right.copy()  # M @ direction, kept up to date so that M itself is not needed
        energy = first_energy = self._parts.run(lambda p: _dot(residual[p], direction[p]))
        length = ratio = np.zeros_like(energy)

        def multiply(part: slice) -> Floats:
            work[part] = within_lines[part]
            self._cross(direction, work, part)
            return _dot(direction[part], work[part])

        def advance(part: slice) -> Floats:
            _flat(solution[part])[:] += length * _flat(direction[part])
            _flat(residual[part])[:] -= length * _flat(work[part])
            self._solve_part(residual, work, part)
            return _dot(residual[part], work[part])

        def turn(part: slice) -> None:
            for vector, fresh in ((direction, work), (within_lines, residual)):
                _flat(vector[part])[:] *= ratio
                vector[part] += fresh[part]

        size = right.shape[1]
        for step in range(1, MAX_STEPS + 1):
            length = np.tile(_quotient(energy, self._parts.run(multiply)), size)
            previous, energy = energy, self._parts.run(advance)
            if not (energy > tolerance**2 * first_energy).any():
                return solution, step
            ratio = np.tile(_quotient(energy, previous), size)
            self._parts.run(turn)
        return solution, MAX_STEPS

    def solve_lines(self, right: Floats) -> Floats:
        """The solution of M alone: each line, with the others held still."""
        solution = np.empty_like(right)
        self._parts.run(lambda part: self._solve_part(right, solution, part))
        return solution

    def crossings(self, vector: Floats) -> Floats:
        """C @ vector."""
        product = np.zeros_like(vector)
        self._parts.run(lambda part: self._cross(vector, product, part))
        return product

    def line_variances(self) -> Floats:
        """The diagonal of the inverse of M."""
        out = np.empty_like(self._to_next)
        self._parts.run(lambda part: self._variances(out, part))
        return out

    def _factorise(self, part: slice) -> None:
        blocks.factorise_lines(self._factors, self._to_next, part.start, part.stop)

    def _variances(self, out: Floats, part: slice) -> None:
        blocks.line_variances(self._factors, self._to_next, out, part.start, part.stop)

    def _solve_part(self, right: Floats, out: Floats, part: slice) -> None:
        blocks.solve_lines(self._factors, self._to_next, right, out, part.start, part.stop)

    def _cross(self, vector: Floats, out: Floats, part: slice) -> None:
        graph = self._graph
        links = (graph.offsets, graph.neighbours, graph.along_line, self._weights)
        blocks.subtract_crossings(vector, *links, out, part.start, part.stop)


def _flat(vector: Floats) -> Floats:
    """A view with one long row for each sounding, over which NumPy's loops are fast."""
    return vector.reshape(len(vector), -1)


def _dot(first: Floats, second: Floats) -> Floats:
    """One inner product for each right-hand side."""
    return np.einsum("ij,ij->j", _flat(first), _flat(second)).reshape(first.shape[1:]).sum(axis=0)


def _quotient(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
