"""The depths of investigation and the uncertainty of an inversion's models."""

from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.formats.store.data import read_with_system
from aemcore.formats.store.inversion import APPRAISAL, as_found, read_solution
from aemcore.formats.store.parquet import write_table
from aemcore.inversion.doi import investigate
from aemcore.inversion.invert import pose
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.posterior import posterior_std
from aemcore.inversion.problem import Problem
from aemcore.inversion.solution import Appraisal, Solution
from aemcore.pipeline.job import Job

LARGEST_STD = 999.0  # relative: the parameter is undetermined, and the number must fit a column


def appraise(
    job: Job,
    *,
    soundings: Path,
    inverted: Path,
    layering: Layering,
    settings: Common,
    constraints: Smooth | Sharp,
) -> None:
    thickness = layer_thickness(layering)
    _, problem = pose(*read_with_system(soundings), thickness, settings, spatial=True)
    assert problem is not None  # or the inversion would have been refused
    appraisal = appraisal_of(problem, as_found(constraints, [inverted]), read_solution(inverted))
    write_table(appraisal, job.output / APPRAISAL)


def appraisal_of(problem: Problem, constraints: Smooth | Sharp, solution: Solution) -> Appraisal:
    thickness = problem.thickness
    conservative, standard = investigate(
        problem.instruments, solution.resistivity, thickness, solution.altitude, solution.used
    )
    logarithmic = posterior_std(problem, constraints, solution.model)
    std = np.expm1(np.minimum(logarithmic, np.log1p(LARGEST_STD)))
    return Appraisal(
        row=solution.row,
        resistivity_std=std[:, :-1],
        altitude_std=std[:, -1],
        doi_conservative=conservative,
        doi_standard=standard,
    )
