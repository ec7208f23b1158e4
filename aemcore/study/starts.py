"""Where the models from a conductive and from a resistive start disagree."""

from dataclasses import dataclass

import numpy as np

from aemcore.tables import Flags, Floats, ModelSet

DISAGREEMENT = 1.5  # the factor between two resistivities from which they count as different


@dataclass(frozen=True)
class Zone:
    """The layers of all models within a range of depths."""

    name: str
    layers: int
    disagreeing: float  # their share; NaN, like the next, if there are none
    median_factor: float


@dataclass(frozen=True, eq=False)
class StartComparison:
    """Two inversions of the same soundings, beside the DOI of a third, the ``reference``."""

    conductive: ModelSet
    resistive: ModelSet
    reference: ModelSet

    @property
    def ratio(self) -> Floats:
        """(soundings, layers): the resistivity from the resistive start over the other."""
        return self.resistive.models.resistivity / self.conductive.models.resistivity

    @property
    def factor(self) -> Floats:
        """The ratio, or its inverse where that is larger."""
        return np.exp(np.abs(np.log(self.ratio)))

    def share_above_doi(self) -> Floats:
        """The share of each sounding's layers above its standard DOI that disagree."""
        seen = self._above(self.reference.models.doi_standard)
        return np.sum(seen & (self.factor > DISAGREEMENT), axis=1) / np.maximum(seen.sum(axis=1), 1)

    def zones(self) -> list[Zone]:
        models = self.reference.models
        sure, seen = self._above(models.doi_conservative), self._above(models.doi_standard)
        return [
            self._zone("Above the conservative DOI", sure),
            self._zone("Between the two DOIs", seen & ~sure),
            self._zone("Below the standard DOI", ~seen),
        ]

    def _above(self, depth: Floats) -> Flags:
        return self.reference.tops < depth[:, None]

    def _zone(self, name: str, chosen: Flags) -> Zone:
        factors = self.factor[chosen]
        if not factors.size:
            return Zone(name, 0, np.nan, np.nan)
        share = float(np.mean(factors > DISAGREEMENT))
        return Zone(name, factors.size, share, float(np.median(factors)))
