"""Gives the soundings that fit worst further starts, in case they are stuck in a false valley."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from aemcore.config.inversion import Smooth
from aemcore.core.tables import Flags, Floats, Integers
from aemcore.inversion.graph import unlinked
from aemcore.inversion.minimise import Phase, descend
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import State
from aemcore.inversion.start import resembling_earths

FEWEST, SHARE = 12, 0.01  # a batch holds this many soundings, or this share of all if that is more
GAIN = (3.0, 0.15)  # a clear gain lowers the cost by this amount plus this share
FRUITFUL = 0.2  # of a batch must gain, for the next to be tried
# Data that nothing can fit would hide the stuck soundings behind them. So the first few batches are
# tried in any case, while their cost for each gate is over POOR.
PATIENCE, POOR = 3, 4.0
ITERATIONS = 12
HALF_SPACES = (30.0, 1000.0)  # ohm m


def try_again(problem: Problem, constraints: Smooth, state: State) -> State | None:
    """The state with any better models that were found, or None if there are none.

    Soundings are tried from the worst down, a batch at a time, for as long as that pays. Each is
    inverted alone, since its neighbours may be stuck in the same valley.
    """
    model = state.model.copy()
    costs = problem.costs(model, constraints)
    per_gate = costs / problem.judged.sum(axis=1)
    size = max(FEWEST, int(SHARE * len(costs)))
    batches = np.split(np.argsort(-per_gate, kind="stable"), range(size, len(costs), size))
    for number, rows in enumerate(batches, 1):
        starts = _starts(problem, model, rows, per_gate)
        found, alone = _invert_alone(problem, constraints, rows, starts)
        trial = model.copy()
        trial[rows] = found[alone.argmin(axis=0), np.arange(len(rows))]
        in_false_valley = _gains(alone[0], alone.min(axis=0))
        with_links = problem.costs(trial, constraints, rows)
        better = rows[in_false_valley | (with_links < costs[rows] - 1)]
        model[better] = trial[better]
        is_patient = number < PATIENCE and per_gate[rows[-1]] > POOR
        gains = in_false_valley | _gains(costs[rows], with_links)
        if gains.mean() < FRUITFUL and not is_patient:
            break
    if (model != state.model).any():
        model = _settled(problem, constraints, model, state.model, costs)
    return state.moved_to(model)


def _starts(problem: Problem, model: Floats, rows: Integers, per_gate: Floats) -> Floats:
    """(starts, rows, parameters): the present model, the fittest neighbour's, and neutral ones."""
    graph = problem.graph
    around = (np.append(graph.neighbours[graph.offsets[r] : graph.offsets[r + 1]], r) for r in rows)
    fittest = [near[per_gate[near].argmin()] for near in around]
    resistivities = [
        problem.parameters.values(model[fittest])["resistivity"],
        np.exp(resembling_earths(problem, rows)[0]),
        *(np.full((len(rows), problem.layers), each) for each in HALF_SPACES),
    ]
    measured = {name: values[rows] for name, values in problem.forward.measured.items()}
    others = (problem.parameters.model(measured | {"resistivity": each}) for each in resistivities)
    return np.array([model[rows], *others])


def _invert_alone(
    problem: Problem, constraints: Smooth, rows: Integers, starts: Floats
) -> tuple[Floats, Floats]:
    """The model that each start leads to without links, and its cost (starts, rows)."""
    alone = problem.part(np.tile(rows, len(starts)), unlinked(len(rows) * len(starts)))
    found = descend(alone, [Phase(constraints, iterations=ITERATIONS)], np.vstack(list(starts)))
    return found.reshape(starts.shape), alone.costs(found, constraints).reshape(starts.shape[:2])


def _settled(
    problem: Problem, constraints: Smooth, model: Floats, before: Floats, costs: Floats
) -> Floats:
    """Tie the new models to their neighbours, and keep each patch of them that then costs less.

    Alone, a sounding can fit noise with a model that its neighbours would never allow.
    """
    links, new = problem.graph.matrix, (model != before).any(axis=1)
    free = new | (links @ new > 0)
    rows = np.flatnonzero(free | (links @ free > 0))
    phase, settled = Phase(constraints, iterations=ITERATIONS), before.copy()
    part = problem.part(rows, problem.graph.among(rows))
    settled[rows] = descend(part, [phase], model[rows], frozen=~free[rows])
    patch = connected_components(links[rows][:, rows], directed=False)[1]
    gain = np.bincount(patch, costs[rows] - problem.costs(settled, constraints, rows))
    lost = rows[gain[patch] <= 0]
    settled[lost] = before[lost]
    return settled


def _gains(before: Floats, after: Floats) -> Flags:
    return before - after > GAIN[0] + GAIN[1] * before
