"""From soundings to layered models: LCI or SCI, smooth or sharp."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.inversion.constraints import at_strength, revise_strength
from aemcore.inversion.minimise import Phase, iterate
from aemcore.inversion.misfit import OUTLIER_RESIDUAL, data_residual
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.problem import ROUNDING, Problem
from aemcore.inversion.second_try import try_again
from aemcore.inversion.solution import Outcome, Solution, State
from aemcore.inversion.start import start_model
from aemcore.inversion.x_misfit import x_gates
from aemcore.physics.response import altitude_range

# The sharp objective has many minima. It is approached through wider, nearly smooth versions.
SHARP_WIDENINGS = (4.0, 2.0, 1.0)
ITERATIONS_PER_WIDENING = 2
# A model is unfitted over this residual and over this many times the survey's median.
UNFITTED = 3.0


def invert(
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    constraints: Smooth | Sharp,
    *,
    spatial: bool,
    start: Floats | None = None,
    resume: State | None = None,
    after_iteration: Callable[[State], None] = lambda state: None,
    guide: Guide = UNGUIDED,
) -> Outcome:
    """Invert all soundings that have enough gates in use.

    ``spatial`` gives the final inversion, an SCI; without it, it is the LCI of the QC rounds, which
    leaves ramp gates out. ``start`` holds a row of resistivities in ohm m for each sounding, to
    which an altitude in m may be added; a row of NaN gets the automatic start. A sharp inversion
    should start from the smooth one. ``resume`` is a state that ``after_iteration`` was given.
    ``guide`` has a row for each sounding.
    """
    rows, problem = pose(system, soundings, thickness, settings, spatial=spatial, guide=guide)
    if problem is None:
        return no_outcome(system, thickness)
    return solve(problem, rows, constraints, start, resume, after_iteration)


def solve(
    problem: Problem,
    rows: Integers,
    constraints: Smooth | Sharp,
    start: Floats | None = None,
    resume: State | None = None,
    after_iteration: Callable[[State], None] = lambda state: None,
    frozen: Flags | None = None,
) -> Outcome:
    """Invert what ``pose`` gave. The other arguments are those of ``invert``, but for ``frozen``.

    With it, ``start`` is an earlier result: those soundings keep their models, and the others go
    straight to the final objective.
    """
    problem.rounding = ROUNDING
    first = start_model(problem, None if start is None else start[rows])
    steps = phases(problem, constraints, first) if frozen is None else [Phase(constraints)]
    is_cold = start is None or np.isnan(start[rows]).any()
    if is_cold and problem.settings.start == "auto" and isinstance(constraints, Smooth):
        steps.append(Phase(constraints, prepare=partial(try_again, problem, constraints)))
    state = resume or State.at(first)
    for state in iterate(problem, steps, state, frozen):  # noqa: B020
        after_iteration(state)
    problem.forget()
    return conclude(problem, rows, constraints, state)


def gates_in_use(system: System, soundings: Soundings, settings: Common, *, spatial: bool) -> Flags:
    """The gates that an inversion takes. A sounding that cannot be modelled has none."""
    low, high = altitude_range(system)
    placed = np.isfinite(soundings.easting + soundings.northing)
    placed &= (soundings.altitude >= low) & (soundings.altitude <= high)
    used = soundings.used & np.isfinite(soundings.data + soundings.std) & (soundings.std > 0)
    used &= placed[:, None]
    if not (spatial and settings.ramp_gates):
        used &= ~system.in_ramp
    for gates in system.columns.values():
        used[used[:, gates].sum(axis=1) < settings.min_gates, gates] = False
    return used


def pose(
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    *,
    spatial: bool,
    guide: Guide = UNGUIDED,
) -> tuple[Integers, Problem | None]:
    """The rows that can be inverted, and their problem if there are any."""
    used = gates_in_use(system, soundings, settings, spatial=spatial)
    rows = np.flatnonzero(used.any(axis=1))
    if not len(rows):
        return rows, None
    linked = spatial and settings.across_lines
    kept = (soundings.take(rows), used[rows], thickness, settings)
    return rows, Problem(system, *kept, spatial=linked, guide=guide.take(rows))


def phases(problem: Problem, constraints: Smooth | Sharp, first: Floats) -> list[Phase]:
    """The objectives that lead from the model ``first`` to the final one."""
    if isinstance(constraints, Sharp):
        return _sharp_phases(problem, constraints, first)
    settings = problem.settings
    floors = [*settings.error_floors, 0.0]
    stages = [Phase(constraints, error_floor=floor) for floor in floors]
    if held := settings.altitude_fixed_iterations:
        stages.insert(0, Phase(constraints, 1.0, floors[0], iterations=held, altitude_fixed=True))
    return stages


def _sharp_phases(problem: Problem, constraints: Sharp, smooth: Floats) -> list[Phase]:
    """An automatic strength is revised between the phases, which costs no further inversion."""
    target = problem.residuals(smooth) if constraints.is_automatic else None

    def revise(state: State) -> State:
        if target is None or not state.history:
            return state
        return revise_strength(state, problem.residuals(state.model), target)

    leading = [
        Phase(constraints, widening, iterations=ITERATIONS_PER_WIDENING, prepare=revise)
        for widening in SHARP_WIDENINGS
    ]
    return [*leading, Phase(constraints, prepare=revise)]


def conclude(
    problem: Problem,
    rows: Integers,
    constraints: Smooth | Sharp,
    state: State,
    parts: Iterable[tuple[Integers | slice, Problem]] | None = None,
) -> Outcome:
    """The outcome that the last state stands for, with its response in double precision.

    That takes less memory in ``parts``: runs of the problem's soundings, and the problem of each.
    """
    model, used = state.model, problem.used
    fits = [_fit(part, rows[run], model[run]) for run, part in parts or [(slice(None), problem)]]
    solution = Solution.concatenate([fit for fit, _ in fits])
    residual, worst = solution.residual, np.concatenate([misfit for _, misfit in fits])
    solution = replace(solution, flagged=worst > unfitted_over(residual))
    if isinstance(constraints, Sharp):
        constraints = at_strength(constraints, problem.layers, state.strength)
    regularisation = problem.constraints(constraints)
    total = (  # equation A4.2 of the Ruataniwha report: the sum of three RMS values
        np.sqrt(np.average(residual**2, weights=used.sum(axis=1)))
        + np.sqrt(problem.prior_costs(model).mean())
        + np.sqrt(regularisation.costs(model).sum() / regularisation.count(problem.layers))
    )
    sharp = constraints if isinstance(constraints, Sharp) else None
    return Outcome(solution, state.history, float(total), state.converged, sharp)


def _fit(problem: Problem, rows: Integers, model: Floats) -> tuple[Solution, Floats]:
    """The solution without its flags, and the misfit by which each model is to be flagged."""
    used, misfit = problem.used, problem.misfit()
    predicted = misfit.predict(model)
    residual = data_residual(problem.soundings.data, problem.soundings.std, used, predicted)
    tempered = np.sum(misfit.errors(predicted) ** 2, axis=1) / misfit.counts
    x_predicted, pitch = _x_and_pitch(problem, model, predicted)
    solution = Solution(
        row=rows,
        resistivity=np.exp(model[:, :-1]),
        altitude=np.exp(model[:, -1]),
        used=used,
        predicted=predicted[:, : used.shape[1]],
        x_predicted=x_predicted,
        pitch=pitch,
        residual=residual,
        flagged=np.zeros(len(rows), dtype=bool),
    )
    return solution, np.maximum(residual, np.sqrt(tempered))


def _x_and_pitch(
    problem: Problem, model: Floats, predicted: Floats
) -> tuple[Floats | None, Floats | None]:
    """The models' X response if X is delivered, and their pitch if it is inverted."""
    table = problem.soundings
    if problem.settings.x_component:
        attitude = problem.instruments.attitude
        measured = 0.0 if attitude is None else attitude.pitch
        return predicted[:, problem.used.shape[1] : -1], measured + predicted[:, -1]
    if table.x_data is None:
        return None, None
    x_alone = x_gates(problem.system, table, problem.used)
    in_x = type(problem.misfit())(problem.x_instruments, problem.thickness, *x_alone)
    return in_x.predict(model), None


def unfitted_over(residual: Floats) -> float:
    """The residual over which a model of this survey is flagged."""
    return float(np.clip(UNFITTED * np.median(residual), UNFITTED, OUTLIER_RESIDUAL))


def no_outcome(system: System, thickness: Floats) -> Outcome:
    """The outcome where no sounding can be inverted."""
    layers, gates = len(thickness) + 1, len(system.gates)
    solution = Solution(
        row=np.empty(0, dtype=np.int64),
        resistivity=np.empty((0, layers)),
        altitude=np.empty(0),
        used=np.empty((0, gates), dtype=bool),
        predicted=np.empty((0, gates)),
        residual=np.empty(0),
        flagged=np.empty(0, dtype=bool),
    )
    return Outcome(solution, (), np.nan, True)
