"""From sharp models to models of a few layers, whose boundaries are free."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from aemcore.config.inversion import Smooth
from aemcore.core.tables import Floats
from aemcore.inversion.invert import conclude
from aemcore.inversion.layered_problem import LayeredProblem, split
from aemcore.inversion.minimise import Phase, iterate
from aemcore.inversion.segmentation import segment, spread
from aemcore.inversion.solution import FIRST_DAMPING, Outcome, Solution, State

# Too few layers can serve the shallow ground or the deep, and each choice is a valley of its own.
# So there is a start for each of these depths in m, below which ground counts less and less.
EVEN_DEPTHS = (10.0, 1.0, 100.0)
SHIFTS = (16, -16, 4, -4)  # then each model is tried this many soundings on
# A resistor hides in a sharp model. So one start has a unit fewer, and on the half-space a layer
# that is this many times as resistive, and as thick as all above it.
HIDDEN_CONTRAST = 4.0
TRIAL_ITERATIONS = 8
PATCH_SIZES = (16, 2)  # in links over which a trial's gain is averaged
TIED = Smooth()  # the solver's phases name factors, but this problem has its own


def invert_layered(
    problem: LayeredProblem,
    sharp: Solution,
    fine: Floats,
    doi: Floats,
    resume: State | None = None,
    after_iteration: Callable[[State], None] = lambda state: None,
) -> Outcome:
    """``sharp`` has the problem's soundings on the thicknesses ``fine``, and ``doi`` their DOIs."""

    def divided(even_depth: float, units: int = problem.layers) -> Floats:
        found = segment(sharp.resistivity, fine, doi, problem.ties.links, units, even_depth)
        return np.column_stack([found, np.log(sharp.altitude)])

    def try_others(state: State) -> State | None:
        model = state.model
        for even_depth in EVEN_DEPTHS[1:]:
            model = _better_patches(problem, model, divided(even_depth))
        if problem.layers > 2:
            fewer = divided(EVEN_DEPTHS[0], problem.layers - 1)
            model = _better_patches(problem, model, _with_resistor(fewer))
        for shift in SHIFTS:
            source = np.clip(np.arange(len(model)) + shift, 0, len(model) - 1)
            shifted = np.column_stack([model[source, :-1], model[:, -1]])
            model = _better_patches(problem, model, shifted)
        changed = (model != state.model).any(axis=1)
        damping = np.where(changed, FIRST_DAMPING, state.damping)
        return replace(state, model=model, damping=damping) if changed.any() else None

    state = resume or State.at(divided(EVEN_DEPTHS[0]).clip(*problem.bounds))
    for state in iterate(problem, [Phase(TIED), Phase(TIED, prepare=try_others)], state):  # noqa: B020
        after_iteration(state)
    outcome = conclude(problem, sharp.row, TIED, state)
    resistivity, thickness, _ = split(state.model)
    solution = replace(outcome.solution, resistivity=resistivity, thickness=thickness)
    return replace(outcome, solution=solution)


def _with_resistor(model: Floats) -> Floats:
    resistivity, thickness, altitude = split(model)
    above, last = resistivity[:, :-1], resistivity[:, -1]
    columns = [above, HIDDEN_CONTRAST * last, last, thickness, thickness.sum(axis=1), altitude]
    return np.log(np.column_stack(columns))


def _better_patches(problem: LayeredProblem, model: Floats, start: Floats) -> Floats:
    """Invert from another start, and take each patch of that which lowers the objective."""
    start = start.clip(*problem.bounds)
    *_, trial = iterate(problem, [Phase(TIED, iterations=TRIAL_ITERATIONS)], State.at(start))
    links, everything = problem.ties.links, np.arange(len(model))
    costs_of = partial(problem.costs, factors=TIED, rows=everything)
    trial_costs = costs_of(trial.model)
    for size in PATCH_SIZES:
        costs = costs_of(model)
        better = spread(links, (costs - trial_costs)[:, None], size)[:, 0] > 0
        gain = costs - costs_of(np.where(better[:, None], trial.model, model))
        # The soundings around a patch bear half the cost of its seam.
        rows = np.flatnonzero(better | (links @ better > 0))
        patch = connected_components(links[rows][:, rows], directed=False)[1]
        taken = rows[better[rows] & (np.bincount(patch, gain[rows])[patch] > 0)]
        model = model.copy()
        model[taken] = trial.model[taken]
    return model
