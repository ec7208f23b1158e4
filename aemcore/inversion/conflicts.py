"""Tries each prior against the data: a few soundings are inverted alone, with it and without."""

import logging
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace

import numpy as np

from aemcore.config.inversion import Common, Smooth
from aemcore.core.csv_tables import write_csv
from aemcore.core.products import Deliver, Product
from aemcore.core.system import System
from aemcore.core.tables import Floats, Soundings
from aemcore.inversion.doi import investigate
from aemcore.inversion.invert import gates_in_use, pose, solve
from aemcore.inversion.priors import UNGUIDED, Guide, Prior
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Solution

logger = logging.getLogger(__name__)

FEWEST, MOST = 4, 12  # soundings that try a prior
CONFLICT = 1.5  # a misfit over this is warned of
QUANTILE = 0.75  # of those soundings' misfits, so that a prior that is wrong in part shows too
LEAST_STEP = 0.1  # in ln resistivity between two layers, to count as a boundary
BLUR = 0.15  # of its depth: how well a smooth model places a boundary


@dataclass(frozen=True)
class Trial:
    """NaN where the data cannot judge the prior."""

    prior: str
    soundings: int  # that it reaches
    misfit: float  # in standard deviations
    residual_with: float  # the median RESDATA of the soundings that tried it
    residual_without: float


def try_prior(
    prior: Prior, system: System, soundings: Soundings, thickness: Floats, settings: Common
) -> Trial:
    """Try the prior where it is strongest, and warn if the data disagree with it."""
    reached = soundings.take(prior.rows)
    usable = np.flatnonzero(gates_in_use(system, reached, settings, spatial=True).any(axis=1))
    if not len(usable):
        return Trial(prior.name, 0, np.nan, np.nan, np.nan)
    strength = prior.strength[usable]
    least = min(strength.max() / 2, np.sort(strength)[-FEWEST:][0])
    strong = usable[strength >= least]
    chosen = strong[np.linspace(0, len(strong) - 1, min(len(strong), MOST)).round().astype(int)]
    sample, guide = reached.take(chosen), prior.guide.take(chosen)
    alone = (system, replace(sample, line=np.arange(len(chosen))), thickness, settings)
    (problem, free), (_, guided) = (_invert_alone(*alone, each) for each in (UNGUIDED, guide))
    if prior.level:
        depth = prior.level.depth[prior.rows[chosen]]
        misfits = _distance_to_boundary(problem, free, depth, prior.level.std)
    else:
        misfits = _cost_of_agreeing(problem, free, guided, guide)
    judged = misfits[~np.isnan(misfits)]
    misfit = float(np.quantile(judged, QUANTILE)) if len(judged) else np.nan
    residuals = (float(np.median(each.residual)) for each in (guided, free))
    trial = Trial(prior.name, len(usable), misfit, *residuals)
    if misfit > CONFLICT:
        worst = np.nanargmax(misfits)
        _warn(trial, bool(prior.level), f"line {sample.line[worst]} fid {sample.fid[worst]:.10g}")
    return trial


def _invert_alone(
    system: System, sample: Soundings, thickness: Floats, settings: Common, guide: Guide
) -> tuple[Problem, Solution]:
    unlinked = settings.model_copy(update={"across_lines": False, "start": "auto"})
    rows, problem = pose(system, sample, thickness, unlinked, spatial=True, guide=guide)
    assert problem is not None  # they all have gates in use
    return problem, solve(problem, rows, Smooth()).solution


def _cost_of_agreeing(problem: Problem, free: Solution, guided: Solution, guide: Guide) -> Floats:
    """The prior's own misfit and what it adds to the data's, as an RMS over its layers."""
    assert guide.weight is not None
    misfit = problem.misfit()
    added = misfit.costs(misfit.predict(guided.model)) - misfit.costs(misfit.predict(free.model))
    layers = guide.weight.sum(axis=1) / guide.weight.max(axis=1)
    return np.sqrt((np.maximum(added, 0) + guide.costs(guided.model)) / layers)


def _distance_to_boundary(problem: Problem, free: Solution, depth: Floats, std: float) -> Floats:
    """From the surface to the nearest depth at which the free model is steep, or to the ground.

    It is in standard deviations, and NaN below the conservative DOI.
    """
    thickness, boundaries = problem.thickness, np.cumsum(problem.thickness)
    steps = np.abs(np.diff(free.model[:, :-1]))
    around = np.pad(steps, [(0, 0), (1, 1)])
    is_peak = (steps >= around[:, :-2]) & (steps >= around[:, 2:])
    is_steep = steps > steps.max(axis=1, keepdims=True) / 2  # two boundaries may blur into one
    is_boundary = (is_peak | is_steep) & (steps > LEAST_STEP)
    apart = np.where(is_boundary, np.abs(boundaries - depth[:, None]), depth[:, None]).min(axis=1)
    layer = thickness[np.searchsorted(boundaries, depth)]
    seen = investigate(problem.instruments, free.resistivity, thickness, free.altitude, free.used)
    misfit = apart / np.sqrt(std**2 + (BLUR * depth) ** 2 + (layer / 2) ** 2)
    return np.where(depth < seen[0], misfit, np.nan)


def _warn(trial: Trial, is_surface: bool, place: str) -> None:
    if is_surface:
        finding = (
            "They show no boundary there. If they should, check its unit and datum, or its `std`"
        )
    else:
        finding = (
            f"Their residual is {trial.residual_with:.2f} with it and {trial.residual_without:.2f} "
            "without. Check its unit, depths and position, or raise its `factor`"
        )
    logger.warning(
        "The data disagree with the prior '%s': its misfit is %.1f standard deviations, and worst "
        "at %s. %s. It guides the models for as long as it is in `inversion.priors`.",
        *(trial.prior, trial.misfit, place, finding),
    )


TRIALS = Product(
    "priors.csv",
    "Each prior's misfit to the data, and their residual with it and without.",
    {
        "prior": ("", "Name of the prior"),
        "soundings": ("", "Number of soundings that it reaches"),
        "misfit": ("", "How far it and the data disagree, in standard deviations"),
        "residual_with": ("", "Median data residual of the soundings that tried it, with it"),
        "residual_without": ("", "The same without it"),
    },
)


def write_trials(trials: Iterable[Trial], deliver: Deliver) -> None:
    write_csv(deliver(TRIALS), map(astuple, trials), ".2f")
