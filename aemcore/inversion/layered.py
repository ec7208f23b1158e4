"""From sharp models to models of a few layers, whose boundaries are free."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from aemcore.config.inversion import Layered
from aemcore.core.tables import Floats
from aemcore.inversion.invert import Progress, run_phases
from aemcore.inversion.minimise import Phase, descend
from aemcore.inversion.parameters import shares_of
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Outcome, Solution, State

# Too few layers can serve the shallow ground or the deep, and each choice is a valley of its own.
# So there is a start for each of these depths in m, below which ground counts less and less.
EVEN_DEPTHS = (10.0, 1.0, 100.0)
SHIFTS = (16, -16, 4, -4)  # then each model is tried this many soundings on
# A resistor hides in a sharp model. So one start has a unit fewer, and on the half-space a layer
# that is this many times as resistive, and as thick as all above it.
HIDDEN_CONTRAST = 4.0
TRIAL_ITERATIONS = 8
PATCH_SIZES = (16, 2)  # in links over which a trial's gain is averaged

# Of the division of a sharp model into units:
CHUNK = 512
BELOW_DOI = 0.02  # how much ground counts below the DOI
ROUNDS = 4
SPREADING = 12  # links over which a round carries what a sounding shows
PULL = 0.05  # of the neighbours' units, against the sounding's own model, which counts 1
FAINT = 1e-4  # the say of a unit or boundary that a model does not show


def invert_layered(
    problem: Problem,
    layered: Layered,
    sharp: Solution,
    doi: Floats,
    progress: Progress | None = None,
) -> Outcome:
    """``sharp`` has the models of the problem's soundings, and ``doi`` their DOIs in m."""
    parameters, fine = problem.parameters, problem.thickness

    def divided(even_depth: float, with_resistor: bool = False) -> Floats:
        units = problem.layers - with_resistor
        found = np.exp(
            segment(sharp.resistivity, fine, doi, problem.graph.matrix, units, even_depth)
        )
        resistivity, thickness = found[:, :units], found[:, units:]
        if with_resistor:
            resistivity = np.insert(resistivity, -1, HIDDEN_CONTRAST * resistivity[:, -1], axis=1)
            thickness = np.column_stack([thickness, thickness.sum(axis=1)])
        values = sharp.values | {"resistivity": resistivity, "thickness": thickness}
        if sharp.phase is not None:  # each unit gets its mean, by layers
            shares = shares_of(thickness, fine) + FAINT
            values["phase"] = np.einsum("ik,ijk->ij", sharp.phase, shares) / shares.sum(axis=2)
        return parameters.model(values)

    def try_others(state: State) -> State | None:
        starts = [divided(even_depth) for even_depth in EVEN_DEPTHS[1:]]
        starts += [divided(EVEN_DEPTHS[0], with_resistor=True)] if problem.layers > 2 else []
        model = state.model
        for start in starts:
            model = _better_patches(problem, layered, model, start)
        for shift in SHIFTS:
            start, source = model.copy(), np.clip(np.arange(len(model)) + shift, 0, len(model) - 1)
            for own in (own for block, own in parameters.placed if block.is_ground):
                start[:, own] = model[source, own]
            model = _better_patches(problem, layered, model, start)
        return state.moved_to(model)

    steps = [Phase(layered), Phase(layered, prepare=try_others)]
    return run_phases(problem, steps, divided(EVEN_DEPTHS[0]), progress)


def _better_patches(problem: Problem, layered: Layered, model: Floats, start: Floats) -> Floats:
    """Invert from another start, and take each patch of that which lowers the objective."""
    trial = descend(problem, [Phase(layered, iterations=TRIAL_ITERATIONS)], start)
    links, trial_costs = problem.graph.matrix, problem.costs(trial, layered)
    for size in PATCH_SIZES:
        costs = problem.costs(model, layered)
        better = spread(links, (costs - trial_costs)[:, None], size)[:, 0] > 0
        gain = costs - problem.costs(np.where(better[:, None], trial, model), layered)
        # The soundings around a patch bear half the cost of its seam.
        rows = np.flatnonzero(better | (links @ better > 0))
        patch = connected_components(links[rows][:, rows], directed=False)[1]
        taken = rows[better[rows] & (np.bincount(patch, gain[rows])[patch] > 0)]
        model = model.copy()
        model[taken] = trial[taken]
    return model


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
