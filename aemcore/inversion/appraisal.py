"""The depths of investigation and the uncertainty of an inversion's models."""

import numpy as np

from aemcore.config.inversion import Sharp, Smooth
from aemcore.inversion.doi import investigate
from aemcore.inversion.posterior import posterior_std
from aemcore.inversion.problem import ROUNDING, Problem
from aemcore.inversion.solution import Appraisal, Solution

LARGEST_STD = 999.0  # relative: the parameter is undetermined, and the number must fit a column


def appraisal_of(problem: Problem, constraints: Smooth | Sharp, solution: Solution) -> Appraisal:
    thickness, problem.rounding = problem.thickness, ROUNDING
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
