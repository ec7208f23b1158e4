"""What an inversion and its appraisal give."""

from dataclasses import dataclass

import numpy as np

from aemcore.inversion.minimise import Iteration
from aemcore.tables import Flags, Floats, Integers, Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Table):
    """The model of each sounding that could be inverted."""

    row: Integers  # among the soundings given
    resistivity: Floats  # (rows, layers), ohm m
    altitude: Floats  # m
    used: Flags  # (rows, gates)
    predicted: Floats  # at all gates, V/(A m^4)
    residual: Floats  # RESDATA
    flagged: Flags  # it cannot be fitted, so its pull on its neighbours was limited

    @property
    def model(self) -> Floats:
        return np.log(np.column_stack([self.resistivity, self.altitude]))


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    history: tuple[Iteration, ...]
    total_residual: float  # RESTOTAL
    converged: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Appraisal(Table):
    """How far each model of a solution can be trusted, in the units of ``Models``."""

    resistivity_std: Floats
    altitude_std: Floats
    doi_conservative: Floats
    doi_standard: Floats
