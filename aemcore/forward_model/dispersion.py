"""Pelton's model, rho(s) = rho_0 (1 - m (1 - 1 / (1 + (s tau)^c))), about its largest phase.

With w = (s centre)^c, the conductivity is (1 + w e^strength) / (1 + w e^-strength) / rho_0. Its
phase peaks at |w| = 1, where tan(phase / 2) = tanh(strength / 2) tan(c pi / 4).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from aemcore.forward_model.instrument import Complexes
from aemcore.tables import Floats, Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Dispersion(Table):
    """Each is (soundings, layers), or (soundings, 1) where all layers share it."""

    strength: Floats  # half the logarithm of the DC resistivity over that at high frequency
    centre: Floats  # s: 1 / the angular frequency of the largest phase
    exponent: Floats

    @classmethod
    def of_pelton(cls, chargeability: Floats, time_constant: Floats, exponent: Floats) -> Self:
        strength = -np.log1p(-chargeability) / 2
        centre = time_constant * np.exp(-strength / exponent)
        return cls(strength=strength, centre=centre, exponent=exponent)

    @property
    def chargeability(self) -> Floats:
        return -np.expm1(-2 * self.strength)

    @property
    def time_constant(self) -> Floats:
        """Pelton's, in s."""
        return self.centre * np.exp(self.strength / self.exponent)

    @property
    def phase(self) -> Floats:
        """The largest, in radians."""
        return 2 * np.arctan(np.tanh(self.strength / 2) * np.tan(self.exponent * np.pi / 4))

    def gain(self, frequencies: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """(soundings, layers, frequencies in rad/s): the conductivity over its DC value.

        Then come the derivatives of its logarithm by the strength and by ln w.
        """
        w = np.exp(self.exponent[..., None] * self.log_frequency(frequencies))
        factor = np.exp(self.strength[..., None])
        above, below = 1 + w * factor, 1 + w / factor
        over_above, over_below = 1 / above, 1 / below
        return above * over_below, 2 - over_above - over_below, over_below - over_above

    def log_frequency(self, frequencies: Floats) -> Complexes:
        """ln(s centre), which is ln w over the exponent."""
        return np.log(frequencies * self.centre[..., None]) + 0.5j * np.pi
