"""How far earths miss the data: exactly, and linearised in conductivity about some of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from aemcore.inversion.instruments import Instruments
from aemcore.posterior.prior import Earths, depth_of, level
from aemcore.posterior.walk import RANK
from aemcore.tables import Floats, Integers, Table

# Errors are Gaussian, with the stated STDs times one factor a sounding. Its square is this number
# over a chi-square of as many degrees of freedom: the factor is 0.69 to 1.9 nine times in ten.
NOISE_FREEDOM = 6.0
CELLS = 64  # of a linearisation, even in level
MOST_AIR = 8.0  # m
AIR_CONDUCTIVITY = 1e-6  # S/m


@dataclass(frozen=True, kw_only=True, eq=False)
class Linearised(Table):
    """Models that fit the same data hold nearly the same fields, so one's Jacobian serves others.

    Its depths begin in the air, so that ground which stays as far from the loop gives the same data
    at any altitude.
    """

    basis: Floats  # (earths, gates, RANK): the combinations of residuals that matter most
    table: Floats  # (earths, CELLS + 1, RANK): those of 1 S/m from each cell's top downwards
    altitude: Floats  # of the loop above the first cell


@dataclass(frozen=True, kw_only=True, eq=False)
class Likelihood:
    """Its rows go with those of the earths."""

    instruments: Instruments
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

    def residual(self, earths: Earths) -> Floats:
        """(earths, gates), in stated STDs."""
        altitude = earths.altitude.clip(*self.altitude_range)
        own = np.exp(-earths.log_conductivity), np.diff(earths.top), altitude
        return (self.instruments.respond(self.rows, *own, False)[:, 0] - self.data) * self.weight

    def energy(self, residual: Floats) -> Floats:
        """Minus the log likelihood, with the noise factor integrated out."""
        return self.freedom / 2 * np.log(NOISE_FREEDOM + np.sum(residual**2, axis=1))

    def linearise(self, earths: Earths, bottom: float) -> Linearised:
        air = min(4 * self.altitude_std, MOST_AIR)
        altitude = np.clip(earths.altitude - air, *self.altitude_range)
        edges = depth_of(np.linspace(0, level(bottom), CELLS + 1))
        top = earths.top + (earths.altitude - altitude)[:, None]
        within = np.clip(edges[:, None] - top[:, None], 0, np.diff(top, append=np.inf)[:, None])
        units = np.exp(earths.log_conductivity)
        means = np.diff(np.sum(within * units[:, None], axis=2)) / np.diff(edges)
        conductivity = np.column_stack([np.maximum(means, AIR_CONDUCTIVITY), units[:, -1]])
        values = self.instruments.respond(
            self.rows, 1 / conductivity, np.diff(edges), altitude, True
        )
        jacobian = values[:, 1:] * self.weight[:, None]
        basis = np.linalg.eigh(jacobian.transpose(0, 2, 1) @ jacobian)[1][:, :, -RANK:]
        basis = np.pad(basis, ((0, 0), (0, 0), (RANK - basis.shape[2], 0)))  # if gates are fewer
        cells = -jacobian[:, :-1] / conductivity[:, :, None] @ basis
        table = np.cumsum(cells[:, ::-1], axis=1)[:, ::-1].copy()
        return Linearised(basis=basis, table=table, altitude=altitude)
