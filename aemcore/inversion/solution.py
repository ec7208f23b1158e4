"""What an inversion gives: its states on the way, its outcome, and their appraisal."""

from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Sharp
from aemcore.core.tables import Flags, Floats, Integers, Table
from aemcore.inversion.parameters import Values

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

    def moved_to(self, model: Floats) -> "State | None":
        """With some soundings' models replaced, or None if none is."""
        changed = (model != self.model).any(axis=1)
        damping = np.where(changed, FIRST_DAMPING, self.damping)
        return replace(self, model=model, damping=damping) if changed.any() else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Table):
    """The model of each sounding that could be inverted, with a column for each block."""

    row: Integers  # among the soundings given
    resistivity: Floats  # (rows, layers), ohm m
    altitude: Floats  # m
    used: Flags  # (rows, gates)
    predicted: Floats  # at all gates, V/(A m^4)
    residual: Floats  # RESDATA
    flagged: Flags  # it could not be fitted
    thickness: Floats | None = None  # (rows, layers - 1) in m, where the boundaries are free
    pitch: Floats | None = None  # degrees, where it is inverted
    # Only for polarisable ground: see `physics.polarised.Dispersion`.
    phase: Floats | None = None  # (rows, layers), radians
    centre: Floats | None = None  # s
    exponent: Floats | None = None

    @property
    def values(self) -> Values:
        of_fit = {"row", "used", "predicted", "residual", "flagged"}
        return {name: column for name, column in self.columns().items() if name not in of_fit}

    def spread(self, column: Floats, count: int) -> Floats:
        """One of its columns with a row for each of ``count`` soundings: NaN for those it lacks."""
        spread = np.full((count, *column.shape[1:]), np.nan)
        spread[self.row] = column
        return spread

    def as_start(self, count: int) -> Values:
        """For an inversion of all ``count`` soundings."""
        return {name: self.spread(column, count) for name, column in self.values.items()}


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
    phase_std: Floats | None = None
    doi_polarisation: Floats | None = None
