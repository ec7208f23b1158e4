"""The final inversion of a survey, which carries on from its last iteration after a crash."""

import logging
from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.errors import InputError
from aemcore.formats.store.data import read_with_system
from aemcore.formats.store.inversion import (
    read_checkpoint,
    read_solution,
    write_checkpoint,
    write_outcome,
)
from aemcore.formats.workbench.models import read_models
from aemcore.forward_model.response import altitude_range
from aemcore.inversion.diagnosis import BAD_EVERYWHERE, diagnose
from aemcore.inversion.invert import invert, unfitted_over
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.solution import Outcome, State
from aemcore.inversion.start import nearest_models
from aemcore.pipeline.job import Job
from aemcore.system import System
from aemcore.tables import Floats, Integers, Soundings

logger = logging.getLogger(__name__)

TOO_SHARP = 1.2  # times the smooth models' misfit
PLACES_NAMED = 5  # in a warning about many soundings


def invert_survey(
    job: Job,
    *,
    soundings: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
    start: list[Path],
) -> None:
    system, table = read_with_system(soundings)
    thickness = layer_thickness(layering)
    checkpoints = Checkpoints(job)
    outcome = invert(
        system,
        table,
        thickness,
        settings,
        constraints,
        spatial=True,
        start=first_models(table, thickness, settings, start),
        resume=checkpoints.last,
        after_iteration=checkpoints.save,
    )
    if isinstance(constraints, Smooth):  # once is enough
        warn_of_unmodelled(system, table)
    warn_if_too_sharp(outcome, start)
    report(outcome, system, table, thickness, settings, constraints)
    write_outcome(outcome, thickness, job.output)


class Checkpoints:
    """Keeps a job's last iteration, and shows its progress."""

    def __init__(self, job: Job) -> None:
        self._path = job.scratch / "checkpoint.npz"
        self.last = read_checkpoint(self._path)
        if self.last:
            logger.info("carrying on after iteration %d", len(self.last.history))

    def save(self, state: State) -> None:
        write_checkpoint(state, self._path)
        residual = state.history[-1].median_residual
        logger.info("iteration %d: median residual %.3f", len(state.history), residual)


def first_models(
    soundings: Soundings, thickness: Floats, settings: Common, start: list[Path]
) -> Floats:
    """The start of each sounding: from the entries ``start``, else from the settings' file."""
    if start or not isinstance(settings.start, Path):
        models = np.full((len(soundings), len(thickness) + 2), np.nan)
        for earlier in map(read_solution, start):
            models[earlier.row] = np.column_stack([earlier.resistivity, earlier.altitude])
        return models
    models = nearest_models(read_models(settings.start), soundings, thickness, settings.max_link)
    if np.isnan(models).all():
        raise InputError(
            f"{settings.start}: none of its models lies within {settings.max_link:g} m of this "
            "survey. Give `inversion.start` models of this area, in the survey's CRS."
        )
    return models


def warn_of_unmodelled(system: System, soundings: Soundings) -> None:
    low, high = altitude_range(system)
    outside = ~((soundings.altitude >= low) & (soundings.altitude <= high))
    if len(rows := np.flatnonzero(outside & soundings.used.any(axis=1))):
        logger.warning(
            "%d soundings have no model, as their altitude is not between %g and %g m: %s.",
            *(len(rows), low, high, _places(soundings, rows)),
        )


def warn_if_too_sharp(outcome: Outcome, smooth: list[Path]) -> None:
    for folder in smooth if len(outcome.solution) else ():
        ratio = np.median(outcome.solution.residual) / np.median(read_solution(folder).residual)
        if ratio > TOO_SHARP:
            logger.warning(
                "The sharp models' median residual is %.2f times the smooth ones', so they lack "
                "structure that the data show. Raise `inversion.sharp.vertical_sharp` and "
                "`lateral_sharp`, or set both to auto.",
                ratio,
            )


def report(
    outcome: Outcome,
    system: System,
    soundings: Soundings,
    thickness: Floats,
    settings: Common,
    constraints: Smooth | Sharp,
) -> None:
    """Refuse an outcome without models, and warn of what a geophysicist should look at."""
    solution = outcome.solution
    if not len(solution):
        raise InputError(
            f"None of the {len(soundings)} soundings has {settings.min_gates} gates of a moment in "
            "use at an altitude that can be modelled. Check `data.unit` and the altitude column, "
            "relax the filters in `processing`, or lower `inversion.min_gates`."
        )
    is_smooth = isinstance(constraints, Smooth)  # once is enough
    if is_smooth and (cause := diagnose(system, soundings, thickness, settings, solution)):
        logger.warning("%s", cause)
    if len(rows := solution.row[solution.flagged]):
        is_local = np.median(solution.residual) <= BAD_EVERYWHERE
        logger.warning(
            "%d %s models cannot be fitted (residual over %.2g). They are flagged, and left out "
            "of the maps%s.",
            *(len(rows), "smooth" if is_smooth else "sharp", unfitted_over(solution.residual)),
            f": {_places(soundings, rows)}" if is_local else "",
        )
    if not outcome.converged:
        logger.warning(
            "The inversion was still improving when it reached `inversion.max_iterations` (%d).",
            settings.max_iterations,
        )


def _places(soundings: Soundings, rows: Integers) -> str:
    named = [f"line {soundings.line[r]} fid {soundings.fid[r]:.10g}" for r in rows[:PLACES_NAMED]]
    return ", ".join(named) + (" and more" if len(rows) > PLACES_NAMED else "")
