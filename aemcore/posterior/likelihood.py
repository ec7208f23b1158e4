"""How probable the data are, with the level of their noise integrated out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from aemcore.inversion.instruments import Instruments
from aemcore.posterior.prior import Prior
from aemcore.tables import Floats, Integers

# Errors are Gaussian, with the stated STDs times one factor a sounding. Its square is this number
# over a chi-square of as many degrees of freedom: the factor is 0.69 to 1.9 nine times in ten.
NOISE_FREEDOM = 6.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Likelihood:
    """Of states (rows, layers + 1): the layers' scores, then the altitude's error in STDs."""

    instruments: Instruments
    prior: Prior
    altitude_std: float  # m
    altitude_range: tuple[float, float]
    rows: Integers  # as the instruments know them
    measured_altitude: Floats
    data: Floats
    weight: Floats  # 1 / std, and 0 at gates not in use

    def take(self, rows: Integers) -> Self:
        return replace(
            self,
            rows=self.rows[rows],
            measured_altitude=self.measured_altitude[rows],
            data=self.data[rows],
            weight=self.weight[rows],
        )

    @property
    def freedom(self) -> Floats:
        return NOISE_FREEDOM + np.count_nonzero(self.weight, axis=1)

    def altitude(self, state: Floats) -> Floats:
        altitude = self.measured_altitude + self.altitude_std * state[:, -1]
        return np.clip(altitude, *self.altitude_range)

    def energy(self, state: Floats) -> Floats:
        """Minus the log likelihood."""
        errors = (self._respond(state, derivatives=False)[:, 0] - self.data) * self.weight
        return self.freedom / 2 * np.log(NOISE_FREEDOM + np.sum(errors**2, axis=1))

    def with_gradient(self, state: Floats) -> tuple[Floats, Floats]:
        jacobian, slope, errors, squares = self._linearise(state)
        gradient = (jacobian @ (errors * self.weight)[:, :, None])[:, :, 0] * slope
        freedom = self.freedom
        return freedom / 2 * np.log(squares), gradient * (freedom / squares)[:, None]

    def curvature(self, state: Floats) -> Floats:
        """The energy's Gauss-Newton Hessian."""
        jacobian, slope, _, squares = self._linearise(state)
        weight = self.weight * np.sqrt(self.freedom / squares)[:, None]
        jacobian = jacobian * slope[:, :, None] * weight[:, None]
        return jacobian @ jacobian.transpose(0, 2, 1)

    def noise_factor(self, energy: Floats, chi_square: Floats) -> Floats:
        """A draw of it, from one of a chi-square with ``freedom`` degrees."""
        return np.exp(energy / self.freedom) / np.sqrt(chi_square)

    def _linearise(self, state: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        values = self._respond(state, derivatives=True)
        errors = (values[:, 0] - self.data) * self.weight
        slope = self.prior.slope(state)
        slope[:, -1] = self.altitude_std
        return values[:, 1:], slope, errors, NOISE_FREEDOM + np.sum(errors**2, axis=1)

    def _respond(self, state: Floats, derivatives: bool) -> Floats:
        resistivity = np.exp(self.prior.log_resistivity(state[:, :-1]))
        earths = resistivity, self.prior.thickness, self.altitude(state)
        return self.instruments.respond(self.rows, *earths, derivatives)
