"""What an inversion gives: its states on the way, its outcome, and their appraisal."""

from dataclasses import dataclass

import numpy as np

from aemcore.config.inversion import Sharp
from aemcore.core.tables import Flags, Floats, Integers, Table

FIRST_DAMPING = 1.0


@dataclass(frozen=True)
class Iteration:
    """One row of the convergence history."""

    objective: float
    median_residual: float
    cg_steps: int


@dataclass(frozen=True)
class State:
    """All that is needed to carry on after an iteration."""

    model: Floats
    damping: Floats  # (soundings,)
    phase: int = 0
    phase_iterations: int = 0
    stalls: int = 0  # iterations in a row that gained less than the tolerance
    history: tuple[Iteration, ...] = ()
    converged: bool = True  # whether the last phase that ended did so before the limit
    strength: float = 1.0  # of the sharp constraints, where it is automatic

    @classmethod
    def at(cls, model: Floats) -> "State":
        return cls(model, np.full(len(model), FIRST_DAMPING))


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Table):
    """The model of each sounding that could be inverted."""

    row: Integers  # among the soundings given
    resistivity: Floats  # (rows, layers), ohm m
    altitude: Floats  # m
    used: Flags  # (rows, gates)
    predicted: Floats  # at all gates, V/(A m^4)
    residual: Floats  # RESDATA
    flagged: Flags  # it could not be fitted
    thickness: Floats | None = None  # (rows, layers - 1) in m, where the boundaries are free
    x_predicted: Floats | None = None  # at all X gates, where the soundings have X data
    pitch: Floats | None = None  # degrees, where it is inverted

    @property
    def model(self) -> Floats:
        free = [] if self.thickness is None else [self.thickness]
        return np.log(np.column_stack([self.resistivity, *free, self.altitude]))


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    history: tuple[Iteration, ...]
    total_residual: float  # RESTOTAL
    converged: bool
    sharp: Sharp | None = None  # the sharp constraints, with the numbers that `auto` came to


@dataclass(frozen=True, kw_only=True, eq=False)
class Appraisal(Table):
    """How far each model of a solution can be trusted, in the units of ``Models``."""

    row: Integers
    resistivity_std: Floats
    altitude_std: Floats
    doi_conservative: Floats
    doi_standard: Floats
    thickness_std: Floats | None = None
    depth_std: Floats | None = None
