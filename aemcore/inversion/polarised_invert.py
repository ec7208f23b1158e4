"""From the soundings that are classed as IP to models of resistivity and polarisation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Floats, Integers, Soundings
from aemcore.inversion.graph import link_soundings
from aemcore.inversion.invert import UNFITTED, conclude, gates_in_use, phases
from aemcore.inversion.minimise import Phase, iterate
from aemcore.inversion.polarised_problem import CENTRE, EXPONENT, PHASE, PolarisedProblem, joined
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.solution import Outcome, Solution, State
from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.processing.series import running_median

# Each start is a half-space in ohm m, or None for the plain model, and a centre time in s.
STARTS = ((60.0, 1e-3), (None, 3e-4), (600.0, 1e-4), (10.0, 1e-2))
PLAIN_RANGE = (5.0, 300.0)  # ohm m: a plain model answers polarisation with wild resistors
# The phase's derivatives vanish with it, so a start has one: in radians, and to about this depth.
FIRST_PHASE, FIRST_DEPTH = 0.1, 30.0
ERROR_FLOOR, FLOOR_ITERATIONS, TRIAL_ITERATIONS = 0.2, 8, 20
UNFITTED_SHARE = 0.1  # of the soundings, over which another start is tried
WORTHWHILE = 0.1  # after a start that gains less of the cost, only a gross misfit earns another
PATCH = 9  # soundings that choose between two starts together


def first_fit(
    problem: PolarisedProblem, constraints: Smooth, plain: Floats, target: float
) -> Floats:
    """The best models from as many STARTS as it takes. ``plain`` has resistivities in ohm m."""
    tops = np.append(0.0, np.cumsum(problem.thickness))
    phase = PHASE.expected + FIRST_PHASE / (1 + (tops / FIRST_DEPTH) ** 2)
    final = Phase(constraints, iterations=TRIAL_ITERATIONS)
    steps = [Phase(constraints, error_floor=ERROR_FLOOR, iterations=FLOOR_ITERATIONS), final]
    everything, altitude = np.arange(len(plain)), problem.soundings.altitude

    def descend(model: Floats, steps: list[Phase]) -> Floats:
        *_, state = iterate(problem, steps, State.at(model.clip(*problem.bounds)))
        return state.model

    # The plain model is the one to beat, so that ground which needs no polarisation gets none.
    best = joined(plain, PHASE.expected, CENTRE.expected, EXPONENT.expected, altitude)
    for half_space, centre in STARTS:
        resistivity = np.full_like(plain, half_space) if half_space else plain.clip(*PLAIN_RANGE)
        model = descend(joined(resistivity, phase, centre, EXPONENT.expected, altitude), steps)
        old, new = (problem.costs(each, constraints, everything) for each in (best, model))
        better = running_median(old - new, PATCH)[:, None] > 0
        best = model if better.all() else descend(np.where(better, model, best), [final])
        limit = target if new.sum() < (1 - WORTHWHILE) * old.sum() else UNFITTED
        if np.mean(problem.residuals(best) > limit) <= UNFITTED_SHARE:
            break
    return best


def pose_polarised(
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    plain: Solution,
    lateral: float,
    guide: Guide = UNGUIDED,
) -> tuple[Integers, PolarisedProblem]:
    """The rows that are classed as IP, of which there must be some, and their problem.

    The ``plain`` models around them hold their resistivities as links of the factor ``lateral`` do.
    """
    codes = np.where(np.isin(soundings.cull, WITH_IP), Reason.KEPT, Reason.MISSING)
    classed = replace(soundings, cull=codes.astype(np.uint8))
    used = gates_in_use(system, classed, settings, spatial=True)
    rows = np.flatnonzero(used.any(axis=1))
    weight, pull = _pull_of_neighbours(soundings, rows, plain, settings, lateral)
    guide = guide.take(rows)
    if guide.weight is not None and guide.expected is not None:
        weight, pull = weight + guide.weight, pull + guide.weight * guide.expected
    expected = np.divide(pull, weight, out=np.zeros_like(pull), where=weight > 0)
    guide = replace(guide, expected=expected, weight=weight)
    given = (classed.take(rows), used[rows], thickness, settings)
    return rows, PolarisedProblem(system, *given, spatial=settings.across_lines, guide=guide)


def invert_polarised(
    problem: PolarisedProblem,
    rows: Integers,
    constraints: Smooth | Sharp,
    first: Floats,
    resume: State | None = None,
    after_iteration: Callable[[State], None] = lambda state: None,
) -> Outcome:
    """The solution's `resistivity` holds all parameters but the altitude: see ``problem.split``."""
    is_sharp = isinstance(constraints, Sharp)
    steps = phases(problem, constraints, first) if is_sharp else [Phase(constraints)]
    state = resume or State.at(first)
    for state in iterate(problem, steps, state):  # noqa: B020
        after_iteration(state)
    return conclude(problem, rows, constraints, state)


def _pull_of_neighbours(
    soundings: Soundings, rows: Integers, plain: Solution, settings: Common, lateral: float
) -> tuple[Floats, Floats]:
    """(rows, layers): over the links to plain models, the sum of weight and of weight x model."""
    fitted = plain.take(~plain.flagged)
    everything = np.union1d(rows, fitted.row)
    graph = link_soundings(
        soundings.line[everything],
        np.column_stack([soundings.easting, soundings.northing])[everything],
        spatial=settings.across_lines,
        max_link=settings.max_link,
        anisotropy=settings.anisotropy,
    )
    owners, neighbours = everything[graph.owners], everything[graph.neighbours]
    across = np.isin(owners, rows) & ~np.isin(neighbours, rows)
    far = np.maximum(graph.distances[across] / settings.reference_distance, 1) ** settings.power
    stiffness = np.log1p((lateral - 1) * far[:, None]) ** -2.0
    held = np.log(fitted.resistivity[np.searchsorted(fitted.row, neighbours[across])])
    weight, pull = np.zeros((2, len(rows), held.shape[1]))
    own = np.searchsorted(rows, owners[across])
    np.add.at(weight, own, stiffness)
    np.add.at(pull, own, stiffness * held)
    return weight, pull
