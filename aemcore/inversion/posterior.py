"""The linearised posterior standard deviations, in time proportional to the survey's size.

A parameter's variance is its variance with all other lines held still, which the factorisation
along the lines gives exactly, plus the variance of where those lines pull it. Only the second part
is estimated, from seeded samples of the posterior (Rao-Blackwellisation; Siden et al. 2018).
"""

import numpy as np

from aemcore.config.inversion import Sharp, Smooth
from aemcore.inversion.constraints import Weights
from aemcore.inversion.level_blocks import onto_owners
from aemcore.inversion.problem import Problem
from aemcore.tables import Floats
from aemcore.threads import in_chunks

RIDGE = 1e-6  # keeps a parameter that nothing determines finite
SAMPLES_AT_ONCE = 8
SAMPLE_RANGE = (48, 512)  # small surveys can afford more
SAMPLE_BUDGET = 300_000  # samples times soundings
CG_TOLERANCE = 0.003


def posterior_std(
    problem: Problem, constraints: Smooth | Sharp, model: Floats, samples: int | None = None
) -> Floats:
    """The standard deviation of each of ``model``'s parameters, which are logarithms."""
    misfit = problem.misfit()
    jacobians = np.empty((*model.shape, misfit.gates), dtype=np.float32)
    ridge = np.broadcast_to(RIDGE, model.shape)
    linear = problem.linearise(model, misfit, problem.constraints(constraints), ridge, jacobians)
    equations = linear.equations
    variance = equations.line_variances()
    if equations.has_crossings:
        samples = samples or int(np.clip(SAMPLE_BUDGET / len(model), *SAMPLE_RANGE))
        batches = -(-samples // SAMPLES_AT_ONCE)
        for batch in range(batches):
            noise = _perturbation(problem, jacobians, linear.weights, batch)
            pull = equations.crossings(equations.solve(noise, CG_TOLERANCE)[0])
            shift = equations.solve_lines(pull)
            variance += np.einsum("ijk,ijk->ij", shift, shift) / (batches * SAMPLES_AT_ONCE)
    return np.sqrt(variance)


def _perturbation(problem: Problem, jacobians: Floats, weights: Weights, batch: int) -> Floats:
    """Right-hand sides whose covariance is the normal matrix, so that solutions have its inverse.

    Each is the pull of an error of one standard deviation, of random sign, in every datum, prior
    and constraint.
    """
    count, size, gates = jacobians.shape
    graph, levels = problem.graph, problem.levels
    owners, neighbours = graph.owners, graph.neighbours
    # Both ends of a link must draw the same signs: one byte a parameter holds the batch's eight.
    pairs = np.minimum(owners, neighbours) * count + np.maximum(owners, neighbours)
    links, link_of = np.unique(pairs, return_inverse=True)
    link_bytes = np.random.default_rng([batch]).integers(0, 256, (len(links), size), dtype=np.uint8)
    signs = 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1) - 1
    noise = np.empty((count, size, SAMPLES_AT_ONCE))

    def draw(rows: slice) -> None:
        random = np.random.default_rng([batch, 1, rows.start])
        own = signs[random.integers(0, 256, (rows.stop - rows.start, gates + size - 1))]
        pull = jacobians[rows] @ own[:, :gates]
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
            force = strength[:, :, None] * signs[link_bytes[link_of[link]]]
            pull[linked] += onto_owners(force, link, levels.shifts) if levels else force
        noise[rows] = pull

    in_chunks(draw, count, 256)
    return noise
