"""How well processing and the QC rounds remove couplings that no GIS layer or monitor reveals.

    python -m benchmarks.couplings [SEED...]

The shapes are those of tests/support/couplings.py. The defaults were tuned on seeds below 100.
The altitude error under canopy follows.
"""

import sys

import numpy as np

from aemcore.config.processing import Navigation, Processing
from aemcore.core.tables import Floats
from aemcore.processing.line import Procedure, process_line
from aemcore.simulation.survey import SyntheticSurvey
from tests.support.couplings import SHAPES, SURVEY, SYSTEM, measure

HELD_OUT_SEEDS = (111, 112, 113, 114, 115, 116)


def canopy_errors(seeds: list[int], method: str) -> Floats:
    """Each line's RMS error of altitude under trees, in m, where they cover 40 % of the ground."""
    settings = Processing(navigation=Navigation.model_validate({"canopy_filter": method}))
    errors = []
    for seed in seeds:
        survey = SyntheticSurvey(SURVEY.model_copy(update={"seed": seed, "canopy": 0.4}), SYSTEM)
        for line in map(survey.fly, survey.lines):
            found = process_line(line.records, Procedure(system=SYSTEM, settings=settings)).altitude
            errors.append(np.sqrt(np.mean((found - line.truth.altitude)[line.truth.wooded] ** 2)))
    return np.array(errors)


if __name__ == "__main__":
    chosen = [int(seed) for seed in sys.argv[1:]] or list(HELD_OUT_SEEDS)
    for family, figures in measure(chosen, list(SHAPES)).items():
        print(f"{family:12}", *(f"{name} {value:<6.3g}" for name, value in figures.items()))
    for method in ("polynomial", "treetop", "none"):
        errors = canopy_errors(chosen, method)
        print(f"canopy, {method:10} median {np.median(errors):.2f} m, worst {errors.max():.2f} m")
