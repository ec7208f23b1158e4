"""From soundings to models: LCI or SCI, smooth or sharp."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aemcore.config.inversion import Factors, Sharp, Smooth
from aemcore.core.tables import Flags, Floats
from aemcore.core.threads import in_chunks
from aemcore.inversion.constraints import at_strength, revise_strength
from aemcore.inversion.instruments import Forward, Rows
from aemcore.inversion.minimise import Phase, iterate
from aemcore.inversion.misfit import CHUNK, OUTLIER_RESIDUAL
from aemcore.inversion.parameters import Values
from aemcore.inversion.problem import ROUNDING, Problem
from aemcore.inversion.solution import Outcome, Solution, State
from aemcore.inversion.start import start_model, try_again
from aemcore.inversion.task import Task

# The sharp objective has many minima. It is approached through wider, nearly smooth versions.
SHARP_WIDENINGS = (4.0, 2.0, 1.0)
ITERATIONS_PER_WIDENING = 2
# A model is unfitted over this residual and over this many times the survey's median.
UNFITTED = 3.0


class Progress:
    """Is told each state of an inversion. One that has a ``last`` makes it carry on from there."""

    last: State | None = None

    def save(self, state: State) -> None:
        pass


def invert(
    task: Task,
    constraints: Smooth | Sharp,
    start: Values | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Invert all soundings that have enough gates in use.

    ``start`` holds values of any blocks for each sounding, and NaN gets the automatic start. A
    sharp inversion should start from the smooth one.
    """
    problem = task.pose()
    return no_outcome(task) if problem is None else solve(problem, constraints, start, progress)


def solve(
    problem: Problem,
    constraints: Smooth | Sharp,
    start: Values | None = None,
    progress: Progress | None = None,
    frozen: Flags | None = None,
) -> Outcome:
    """As ``invert``, for a problem that is posed.

    With ``frozen``, ``start`` is an earlier result: those soundings keep their models, and the
    others go straight to the final objective.
    """
    problem.rounding = ROUNDING
    first, is_cold = start_model(problem, start or {})
    steps = phases(problem, constraints, first) if frozen is None else [Phase(constraints)]
    if is_cold and problem.settings.start == "auto" and isinstance(constraints, Smooth):
        steps.append(Phase(constraints, prepare=partial(try_again, problem, constraints)))
    return run_phases(problem, steps, first, progress, frozen)


def run_phases(
    problem: Problem,
    steps: Sequence[Phase],
    first: Floats,
    progress: Progress | None,
    frozen: Flags | None = None,
) -> Outcome:
    progress = progress or Progress()
    state = progress.last or State.at(first)
    for state in iterate(problem, steps, state, frozen):  # noqa: B020
        progress.save(state)
    problem.forget()
    return conclude(problem, steps[-1].factors, state)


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
    constraints: Factors,
    state: State,
    parts: Iterable[tuple[Rows, Problem]] | None = None,
) -> Outcome:
    """The outcome that the last state stands for, with its response in double precision.

    That takes less memory in ``parts``: runs of the problem's soundings, and the problem of each.
    """
    model = state.model
    fits = [_fit(part, model[run]) for run, part in parts or [(slice(None), problem)]]
    solution = Solution.concatenate([fit for fit, _ in fits])
    residual, worst = solution.residual, np.concatenate([misfit for _, misfit in fits])
    solution = replace(solution, flagged=worst > unfitted_over(residual))
    if isinstance(constraints, Sharp):
        constraints = at_strength(constraints, problem.layers, state.strength)
    regularisation = problem.constraints(constraints)
    total = (  # equation A4.2 of the Ruataniwha report: the sum of three RMS values
        np.sqrt(np.average(residual**2, weights=problem.judged.sum(axis=1)))
        + np.sqrt(problem.prior_costs(model).mean())
        + np.sqrt(regularisation.costs(model).sum() / regularisation.count)
    )
    thickness = tuple(problem.thickness.tolist())
    sharp = constraints if isinstance(constraints, Sharp) else None
    return Outcome(
        thickness, float(total), state.history, state.converged, sharp, solution=solution
    )


def _fit(problem: Problem, model: Floats) -> tuple[Solution, Floats]:
    """The solution without its flags, and the misfit by which each model is to be flagged."""
    table, predicted = problem.soundings, np.empty(problem.used.shape)
    every_coil = Forward(problem.forward.system, table, problem.thickness)

    def respond(rows: slice) -> None:
        predicted[rows] = every_coil.predict(rows, problem.parameters.values(model[rows]))

    in_chunks(respond, len(model), CHUNK)
    residual, errors = problem.residuals_of(predicted), problem.misfit().errors(predicted)
    solution = Solution(
        row=problem.rows,
        used=problem.used,
        predicted=predicted,
        residual=residual,
        flagged=np.zeros(len(model), dtype=bool),
        **{"altitude": table.altitude, **problem.parameters.values(model)},
    )
    tempered = np.sum(errors**2, axis=1) / problem.fitted.sum(axis=1)
    return solution, np.maximum(residual, np.sqrt(tempered))


def unfitted_over(residual: Floats) -> float:
    """The residual over which a model of this survey is flagged."""
    return float(np.clip(UNFITTED * np.median(residual), UNFITTED, OUTLIER_RESIDUAL))


def no_outcome(task: Task) -> Outcome:
    """The outcome where no sounding can be inverted."""
    layers, gates = len(task.thickness) + 1, len(task.system.gates)
    solution = Solution(
        row=np.empty(0, dtype=np.int64),
        resistivity=np.empty((0, layers)),
        altitude=np.empty(0),
        used=np.empty((0, gates), dtype=bool),
        predicted=np.empty((0, gates)),
        residual=np.empty(0),
        flagged=np.empty(0, dtype=bool),
    )
    return Outcome(tuple(task.thickness.tolist()), np.nan, (), True, solution=solution)
