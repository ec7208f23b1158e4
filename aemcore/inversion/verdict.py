"""Tells the user what is wrong with the outcome of a survey's final inversion."""

import logging
from collections.abc import Iterable

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.errors import InputError
from aemcore.forward_model.response import altitude_range
from aemcore.inversion.diagnosis import BAD_EVERYWHERE, diagnose
from aemcore.inversion.invert import unfitted_over
from aemcore.inversion.solution import Outcome, Solution
from aemcore.processing.reasons import WITH_IP
from aemcore.system import System
from aemcore.tables import Floats, Integers, Soundings

logger = logging.getLogger(__name__)

TOO_SHARP = 1.2  # times the smooth models' misfit
PLACES_NAMED = 5  # in a warning about many soundings


def judge(
    outcome: Outcome,
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    constraints: Smooth | Sharp,
    smooth: Iterable[Solution] = (),
) -> None:
    """Refuse an outcome without models, and warn of what a geophysicist should look at.

    ``smooth`` has the solution that a sharp inversion started from.
    """
    solution = outcome.solution
    is_smooth = isinstance(constraints, Smooth)  # what holds for both kinds is said once
    if is_smooth:
        _warn_of_unmodelled(system, soundings)
    if not len(solution):
        if np.isin(soundings.cull, WITH_IP).any():  # they all get polarisable models
            return
        raise InputError(
            f"None of the {len(soundings)} soundings has {settings.min_gates} gates of a moment in "
            "use at an altitude that can be modelled. Check `data.unit` and the altitude column, "
            "relax the filters in `processing`, or lower `inversion.min_gates`."
        )
    for earlier in smooth:
        _warn_if_too_sharp(solution, earlier)
    if is_smooth and (cause := diagnose(system, soundings, thickness, settings, solution)):
        logger.warning("%s", cause)
    warn_of_poor_fits(outcome, soundings, settings, "smooth" if is_smooth else "sharp")


def judge_layered(
    outcome: Outcome, soundings: Soundings, settings: Common, sharp: Solution
) -> None:
    """Warn of what a geophysicist should look at in few-layer models that began as ``sharp``."""
    ratio = np.median(outcome.solution.residual) / np.median(sharp.residual)
    if ratio > TOO_SHARP:
        logger.warning(
            "The layered models' median residual is %.2f times the sharp ones', so %d layers miss "
            "structure that the data show, and the depths are less sure than their STDs say. Raise "
            "`inversion.layered.layers`, or its lateral factors.",
            *(ratio, outcome.solution.resistivity.shape[1]),
        )
    warn_of_poor_fits(outcome, soundings, settings, "layered")


def warn_of_poor_fits(outcome: Outcome, soundings: Soundings, settings: Common, kind: str) -> None:
    solution = outcome.solution
    if len(rows := solution.row[solution.flagged]):
        is_local = np.median(solution.residual) <= BAD_EVERYWHERE
        logger.warning(
            "%d %s models cannot be fitted (residual over %.2g). They are flagged, and left out "
            "of the maps%s.",
            *(len(rows), kind, unfitted_over(solution.residual)),
            f": {_places(soundings, rows)}" if is_local else "",
        )
    if not outcome.converged:
        logger.warning(
            "The inversion was still improving when it reached `inversion.max_iterations` (%d).",
            settings.max_iterations,
        )


def _warn_of_unmodelled(system: System, soundings: Soundings) -> None:
    low, high = altitude_range(system)
    outside = ~((soundings.altitude >= low) & (soundings.altitude <= high))
    if len(rows := np.flatnonzero(outside & soundings.used.any(axis=1))):
        logger.warning(
            "%d soundings have no model, as their altitude is not between %g and %g m: %s.",
            *(len(rows), low, high, _places(soundings, rows)),
        )


def _warn_if_too_sharp(sharp: Solution, smooth: Solution) -> None:
    ratio = np.median(sharp.residual) / np.median(smooth.residual)
    if ratio > TOO_SHARP:
        logger.warning(
            "The sharp models' median residual is %.2f times the smooth ones', so they lack "
            "structure that the data show. Raise `inversion.sharp.vertical_sharp` and "
            "`lateral_sharp`, or set both to auto.",
            ratio,
        )


def _places(soundings: Soundings, rows: Integers) -> str:
    named = [f"line {soundings.line[r]} fid {soundings.fid[r]:.10g}" for r in rows[:PLACES_NAMED]]
    return ", ".join(named) + (" and more" if len(rows) > PLACES_NAMED else "")
