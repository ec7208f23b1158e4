"""The depths of investigation and the uncertainty of an inversion's models.

A parameter's variance is its variance with all other lines held still, which the factorisation
along the lines gives exactly, plus the variance of where those lines pull it. Only the second part
is estimated, from seeded samples of the posterior (Rao-Blackwellisation; Siden et al. 2018).
"""

import numpy as np

from aemcore.config.inversion import Sharp, Smooth
from aemcore.core.tables import Floats, Integers
from aemcore.core.threads import in_chunks
from aemcore.inversion.constraints import Weights
from aemcore.inversion.doi import investigate
from aemcore.inversion.graph import Graph
from aemcore.inversion.level_blocks import onto_owners
from aemcore.inversion.misfit import CHUNK
from aemcore.inversion.problem import ROUNDING, Problem
from aemcore.inversion.solution import Appraisal, Solution

RIDGE = 1e-6  # keeps a parameter that nothing determines finite
SAMPLES_AT_ONCE = 8
SAMPLE_RANGE = (48, 512)  # small surveys can afford more
SAMPLE_BUDGET = 300_000  # samples times soundings
CG_TOLERANCE = 0.003
# A datum that fixes a parameter to within 1 / this moves no sample, but its rounding would.
STRONGEST_PULL = 300.0

LARGEST_STD = 999.0  # relative: the parameter is undetermined, and the number must fit a column


def posterior_std(
    problem: Problem, constraints: Smooth | Sharp, model: Floats, samples: int | None = None
) -> Floats:
    """The standard deviation of each of ``model``'s parameters, which are logarithms."""
    ridge = np.broadcast_to(RIDGE, model.shape)
    linear = problem.linearise(model, problem.misfit(), problem.constraints(constraints), ridge)
    equations = linear.equations
    variance = equations.line_variances()
    if equations.has_crossings:
        # Rounding is small beside the scatter of the samples. The Jacobians are made again once
        # the factors have shrunk, which costs a pass of the kernel and lowers the peak of memory.
        equations.to_single_precision(shrink=True)
        jacobians, link_of = _jacobians(problem, model), _number_links(problem.graph)

        def squared_shifts(batch: int) -> Floats:
            noise = _perturbation(problem, jacobians, linear.weights, link_of, batch)
            pull = equations.crossings(equations.solve(noise, CG_TOLERANCE)[0])
            shift = equations.solve_lines(pull)
            return np.einsum("ijk,ijk->ik", shift, shift)

        samples = samples or int(np.clip(SAMPLE_BUDGET / len(model), *SAMPLE_RANGE))
        batches = -(-samples // SAMPLES_AT_ONCE)
        for batch in range(batches):
            variance += squared_shifts(batch) / (batches * SAMPLES_AT_ONCE)
    return np.sqrt(variance)


def _jacobians(problem: Problem, model: Floats) -> Floats:
    """The weighted ones, (soundings, parameters, gates), in half precision."""
    misfit = problem.misfit()
    jacobians: Floats = np.empty((*model.shape, misfit.gates), dtype="f2")

    def linearise(rows: slice) -> None:
        jacobian = misfit.linearise(model, rows)[0]
        largest = np.abs(jacobian).max(axis=1, keepdims=True)
        jacobians[rows] = jacobian * (STRONGEST_PULL / np.maximum(largest, STRONGEST_PULL))

    in_chunks(linearise, len(model), CHUNK)
    return jacobians


def _number_links(graph: Graph) -> Integers:
    """A number for each link, which its two entries share."""
    low, high = np.sort([graph.owners, graph.neighbours], axis=0)
    return np.unique(low * len(graph.offsets) + high, return_inverse=True)[1]


def _perturbation(
    problem: Problem, jacobians: Floats, weights: Weights, link_of: Integers, batch: int
) -> Floats:
    """Right-hand sides whose covariance is the normal matrix, so that solutions have its inverse.

    Each is the pull of an error of one standard deviation, of random sign, in every datum, prior
    and constraint.
    """
    count, size, gates = jacobians.shape
    graph, levels = problem.graph, problem.levels
    owners, neighbours = graph.owners, graph.neighbours
    # Both ends of a link must draw the same signs: one byte a parameter holds the batch's eight.
    link_bytes = np.random.default_rng([batch]).integers(0, 256, (len(owners) // 2, size), np.uint8)
    signs = np.float32(2) * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1) - 1
    noise: Floats = np.empty((count, SAMPLES_AT_ONCE, size), dtype="f4")

    def draw(rows: slice) -> None:
        random = np.random.default_rng([batch, 1, rows.start])
        own = signs[random.integers(0, 256, (rows.stop - rows.start, gates + size - 1))]
        pull = jacobians[rows].astype(np.float32) @ own[:, :gates]
        vertical = np.sqrt(weights.vertical[rows, :, None]) * own[:, gates:-1]
        pull[:, :-2] += vertical
        pull[:, 1:-1] -= vertical
        pull[:, -1] += np.sqrt(problem.prior_weight[rows, None]) * own[:, -1]
        if (known := problem.guide.weight) is not None:
            drawn = signs[random.integers(0, 256, known[rows].shape)]
            pull[:, :-1] += np.sqrt(known[rows, :, None]) * drawn
        first, degree = graph.offsets[rows], np.diff(graph.offsets[rows.start : rows.stop + 1])
        for nth in range(degree.max()):
            linked = degree > nth
            link = first[linked] + nth
            strength = (
                np.sqrt(weights.lateral[link]) * np.sign(neighbours[link] - owners[link])[:, None]
            )
            force = signs.take(link_bytes[link_of[link]], axis=0)
            force *= strength.astype(np.float32)[:, :, None]
            pull[linked] += onto_owners(force, link, levels.shifts) if levels else force
        noise[rows] = pull.transpose(0, 2, 1)

    in_chunks(draw, count, 256)
    return noise


def appraisal_of(problem: Problem, constraints: Smooth | Sharp, solution: Solution) -> Appraisal:
    thickness, problem.rounding = problem.thickness, ROUNDING
    conservative, standard = investigate(
        problem.instruments, solution.resistivity, thickness, solution.altitude, solution.used
    )
    logarithmic = posterior_std(problem, constraints, solution.model)
    std = np.expm1(np.minimum(logarithmic, np.log1p(LARGEST_STD)))
    return Appraisal(
        row=solution.row,
        resistivity_std=std[:, :-1],
        altitude_std=std[:, -1],
        doi_conservative=conservative,
        doi_standard=standard,
    )
