"""What guides an inversion besides its data and its usual constraints, sounding by sounding."""

from dataclasses import dataclass

import numpy as np

from aemcore.tables import Floats, Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Guide(Table):
    """A column is None where nothing of its kind is asked for."""

    ground: Floats | None = None  # elevation in m: with it, lateral constraints are level
    expected: Floats | None = None  # (rows, layers), ln resistivity
    weight: Floats | None = None  # 1 / the variance of `expected`; 0 where nothing is known
    freedom: Floats | None = None  # (rows, layers - 1): the chance that a known surface lies there

    def costs(self, model: Floats) -> Floats | float:
        if self.weight is None or self.expected is None:
            return 0.0
        return np.sum(self.weight * (model[:, :-1] - self.expected) ** 2, axis=1)

    def add_to(self, model: Floats, diagonal: Floats, descent: Floats) -> None:
        """Add the priors to the normal equations' diagonal and right-hand side."""
        if self.weight is not None and self.expected is not None:
            diagonal[:, :-1] += self.weight
            descent[:, :-1] += self.weight * (self.expected - model[:, :-1])


UNGUIDED = Guide()
