"""The models that a study shows, and the line on which it shows them."""

import logging

import numpy as np

from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.solution import Solution
from aemcore.system import System
from aemcore.tables import Floats, Integers, Models, ModelSet, Soundings

logger = logging.getLogger(__name__)


def section_line(wanted: int | None, lines: Integers) -> int:
    """The wanted line if it is among the models' ``lines``, or else the one with most models."""
    numbers, counts = np.unique(lines, return_counts=True)
    fullest = int(numbers[counts.argmax()])
    if wanted is None or wanted in numbers:
        return fullest if wanted is None else wanted
    logger.warning(
        "`study.section_line` %d has no model in the study, so line %d is shown.", wanted, fullest
    )
    return fullest


def models_with_doi(
    system: System,
    soundings: Soundings,
    solution: Solution,
    thickness: Floats,
    total_residual: float,
) -> ModelSet:
    """An inversion's models with their DOI, without the costly rest of an appraisal."""
    table = soundings.take(solution.row)
    earths = solution.resistivity, thickness, solution.altitude
    conservative, standard = investigate(Instruments(system, table), *earths, solution.used)
    places = ("line", "fid", "time", "easting", "northing", "elevation")
    models = Models(
        **{name: getattr(table, name) for name in places},
        record=solution.row + 1,
        input_altitude=table.altitude,
        altitude=solution.altitude,
        altitude_std=np.broadcast_to(np.nan, len(table)),
        resistivity=solution.resistivity,
        resistivity_std=np.broadcast_to(np.nan, solution.resistivity.shape),
        gate_count=solution.used.sum(axis=1),
        segments=np.zeros(len(table), dtype=np.int64),
        residual=solution.residual,
        doi_conservative=conservative,
        doi_standard=standard,
        flagged=solution.flagged,
    )
    return ModelSet(
        kind="smooth",
        thickness=thickness,
        models=models,
        total_residual=total_residual,
        system=system,
    )
