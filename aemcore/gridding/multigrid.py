"""Solves a positive definite system on grid nodes, by conjugate gradients under multigrid."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from aemcore.tables import Flags, Floats

DIRECT_NODES = 3000  # a level of this size is factorised
COARSE_SHIFT = 1e-10  # of the diagonal: a ragged edge can leave coarse nodes dependent
COARSE_VISITS = 2  # a W-cycle, which makes up for interpolation that is only bilinear
TOLERANCE = 1e-8
MAX_STEPS = 2000


@dataclass(frozen=True, eq=False)
class _Level:
    matrix: sparse.csr_array
    diagonal: Floats
    prolong: sparse.csr_array  # from the next coarser level


def solve_on_nodes(matrix: sparse.csr_array, right: Floats, nodes: Flags) -> Floats:
    """The unknowns are the True ``nodes`` of a grid, row by row."""
    levels, coarse = [], matrix
    while coarse.shape[0] > DIRECT_NODES:
        prolong, nodes = _prolongation(nodes)
        levels.append(_Level(coarse, coarse.diagonal(), prolong))
        coarse = (prolong.T.tocsr() @ (coarse @ prolong)).tocsr()
    factors = splu((coarse + COARSE_SHIFT * sparse.diags_array(coarse.diagonal())).tocsc())

    def cycle(residual: Floats, depth: int = 0) -> Floats:
        if depth == len(levels):
            return factors.solve(residual)
        level, guess = levels[depth], np.zeros(len(residual))
        system = (level.matrix.indptr, level.matrix.indices, level.matrix.data, level.diagonal)
        _gauss_seidel(*system, residual, guess, False)
        for _ in range(COARSE_VISITS if 0 < depth < len(levels) - 1 else 1):
            left = residual - level.matrix @ guess
            guess += level.prolong @ cycle(level.prolong.T @ left, depth + 1)
        _gauss_seidel(*system, residual, guess, True)
        return guess

    preconditioner = LinearOperator(matrix.shape, cycle, dtype=float)
    solution, failed = cg(matrix, right, rtol=TOLERANCE, maxiter=MAX_STEPS, M=preconditioner)
    if failed:
        raise ArithmeticError(f"the gridding did not converge in {MAX_STEPS} steps")
    return solution


def _prolongation(nodes: Flags) -> tuple[sparse.csr_array, Flags]:
    """Bilinear interpolation from a grid of twice the spacing, and the nodes that it needs."""
    down, across = map(_halfway, nodes.shape)
    whole = sparse.kron(down, across, format="csr")[np.flatnonzero(nodes)]
    needed = np.bincount(whole.indices, minlength=whole.shape[1]) > 0
    return whole[:, np.flatnonzero(needed)], needed.reshape(down.shape[1], across.shape[1])


def _halfway(count: int) -> sparse.csr_array:
    fine = np.arange(count)
    places = (np.r_[fine, fine], np.r_[fine // 2, (fine + 1) // 2])
    return sparse.csr_array((np.full(2 * count, 0.5), places))


@njit(cache=True, nogil=True, error_model="numpy")
def _gauss_seidel(
    starts: NDArray[np.integer],
    columns: NDArray[np.integer],
    entries: Floats,
    diagonal: Floats,
    right: Floats,
    guess: Floats,
    backwards: bool,
) -> None:
    for step in range(len(right)):
        row = len(right) - 1 - step if backwards else step
        left = right[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            left -= entries[entry] * guess[np.uint64(columns[entry])]
        guess[row] += left / diagonal[row]
