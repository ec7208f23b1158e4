"""The depths of investigation and the uncertainty of models whose boundaries are free."""

import numpy as np

from aemcore.core.tables import Floats
from aemcore.inversion.appraisal import CG_TOLERANCE, LARGEST_STD, RIDGE
from aemcore.inversion.doi import investigate
from aemcore.inversion.equations import NormalEquations
from aemcore.inversion.layered_problem import LayeredProblem, split
from aemcore.inversion.solution import Appraisal, Solution

BATCHES, SAMPLES_AT_ONCE = 8, 16


def appraise_layered(problem: LayeredProblem, solution: Solution, fine: Floats) -> Appraisal:
    """The DOI is found on the thicknesses ``fine`` of the other kinds, so that it is comparable."""
    resistivity, thickness, altitude = split(solution.model)
    resampled = _on_layers(resistivity, thickness, fine)
    conservative, standard = investigate(
        problem.instruments, resampled, fine, altitude, solution.used
    )
    covariance, layers = covariances(problem, solution.model), problem.layers
    # d ln depth / d ln thickness is the layer's share of that depth.
    shares = np.tril(thickness[:, None, :] / np.cumsum(thickness, axis=1)[:, :, None])
    of_depth = np.einsum("idj,ijk,idk->id", shares, covariance[:, layers:-1, layers:-1], shares)
    own, depth_std = (
        np.expm1(np.minimum(np.sqrt(variance), np.log1p(LARGEST_STD)))
        for variance in (np.einsum("ijj->ij", covariance), of_depth)
    )
    return Appraisal(
        row=solution.row,
        resistivity_std=own[:, :layers],
        thickness_std=own[:, layers:-1],
        depth_std=depth_std,
        altitude_std=own[:, -1],
        doi_conservative=conservative,
        doi_standard=standard,
    )


def covariances(problem: LayeredProblem, model: Floats) -> Floats:
    """The posterior covariance among each sounding's parameters, found as in ``posterior``.

    A depth needs it whole: two thicknesses may each be far less certain than their sum.
    """
    graph, ties, (count, size) = problem.graph, problem.ties, model.shape
    blocks, descent = problem.untied(model, problem.misfit())
    blocks += RIDGE * np.eye(size)
    variances, axes = np.linalg.eigh(blocks)
    roots, weights = axes * np.sqrt(variances.clip(0))[:, None], ties.weights(model)
    ties.add_to(model, weights, blocks, descent)
    equations = NormalEquations(blocks, graph, weights.lateral, problem.parts)
    covariance = blocks.copy()  # they now hold the lines' factors: this is Takahashi's recursion
    for link in problem.parts.onward[::-1]:
        following = graph.neighbours[link]
        gain = blocks[following - 1] * weights.lateral[link]
        covariance[following - 1] += gain @ covariance[following] @ gain.T

    random, once = np.random.default_rng(0), graph.owners < graph.neighbours
    stiffness = np.sqrt(weights.lateral[once, :, None])
    for _ in range(BATCHES if equations.has_crossings else 0):
        noise = roots @ random.standard_normal((count, size, SAMPLES_AT_ONCE))
        tugs = stiffness * random.standard_normal((len(stiffness), size, SAMPLES_AT_ONCE))
        np.add.at(noise, graph.owners[once], tugs)
        np.subtract.at(noise, graph.neighbours[once], tugs)
        sample = equations.solve(noise.transpose(0, 2, 1).copy(), CG_TOLERANCE)[0]
        shift = equations.solve_lines(equations.crossings(sample))
        covariance += shift.transpose(0, 2, 1) @ shift / (BATCHES * SAMPLES_AT_ONCE)
    return covariance


def _on_layers(resistivity: Floats, thickness: Floats, fine: Floats) -> Floats:
    """The resistivity of each of the layers ``fine`` and their half-space, keeping conductance."""
    edges = np.cumsum([0.0, *fine, fine[-1]])
    tops = np.pad(np.cumsum(thickness, axis=1), ((0, 0), (1, 0)))
    steps = np.diff(1 / resistivity, axis=1, prepend=0.0)
    conductance = np.einsum("ij,ijk->ik", steps, (edges - tops[:, :, None]).clip(0))
    return np.diff(edges) / np.diff(conductance, axis=1)
