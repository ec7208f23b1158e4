"""The study's steps without the workflow, on synthetic surveys whose earth is known."""

from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Floats, Soundings
from aemcore.inversion.invert import invert
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.task import Task, gates_in_use
from aemcore.products.study.scores import Scorer, withhold
from tests.support.earths import EARTHS
from tests.support.surveys import flight_grid, fly, rms_log_error

THICKNESS = layer_thickness(Layering())
SCORED_DEPTH = 150.0  # m
DEFAULTS, USUAL_FACTORS = Common(), Smooth()


@dataclass(frozen=True)
class KnownSurvey:
    system: System
    soundings: Soundings
    true: Floats

    @classmethod
    def over(cls, system, earth, seed, lines=3, per_line=40, flown_with=None):
        """``flown_with`` makes the data, if it is not the ``system`` that inverts them."""
        line, easting, northing = flight_grid(lines, per_line)
        true = EARTHS[earth](np.random.default_rng(seed), easting, northing, THICKNESS)
        soundings = fly(flown_with or system, line, easting, northing, true, THICKNESS, seed)
        return cls(system, soundings, true)

    def invert(self, factors=USUAL_FACTORS, settings=DEFAULTS):
        return invert(Task(self.system, self.soundings, THICKNESS, settings), factors)

    def error(self, outcome):
        return rms_log_error(outcome.solution.resistivity, self.true, THICKNESS, SCORED_DEPTH)

    def study(self, grid):
        """Each setting's score, and the true error of its models."""
        used = gates_in_use(self.system, self.soundings, DEFAULTS, spatial=True)
        blind = replace(self, soundings=withhold(self.soundings, used))
        scorer = Scorer(self.system, self.soundings, DEFAULTS)
        scores, errors = [], []
        for factors in grid:
            outcome = self.invert(factors)
            scores.append(scorer.score(factors, outcome.solution, blind.invert(factors).solution))
            errors.append(self.error(outcome))
        return scores, np.array(errors)


def delayed(system, seconds):
    """The system whose gates all open later than its description says."""

    def later(gate):
        times = {name: getattr(gate, name) + seconds for name in ("centre", "open", "close")}
        return replace(gate, **times)

    moments = tuple(replace(m, gates=tuple(map(later, m.gates))) for m in system.moments)
    return replace(system, channels=moments)
