"""The inverse problem of resistivity and polarisation, posed for the plain solver.

A model is (soundings, 2 * layers + 3): each layer's ln DC resistivity, each layer's phase, the
centre time and the exponent that all layers share, then ln altitude. The phase is far less
correlated with the exponent than the chargeability is (Fiandaca, Madsen and Maurya 2018).

To the solver the further parameters are further layers. Each is a logarithm, scaled so that the
constraints on resistivity suit it, and a free boundary parts each kind from the next.
"""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from aemcore.config.inversion import Common
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.misfit import Misfit
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.problem import Problem
from aemcore.physics.modeller import Quadrature
from aemcore.physics.polarised import Dispersion, respond_polarised

MIDDLE = 4.0  # of every scaled parameter, which keeps it where the solver finds nothing unusual


class Parameter(NamedTuple):
    expected: float
    std: float  # of its logarithm about that
    least: float
    most: float
    scale: float  # its logarithm is constrained as ln resistivity is, when divided by this

    def scaled(self, value: Floats | float) -> Floats:
        return MIDDLE + np.log(np.divide(value, self.expected)) / self.scale

    def value(self, scaled: Floats) -> Floats:
        return self.expected * np.exp((scaled - MIDDLE) * self.scale)


# In radians, and nearly the largest phase: it is strength x tan(c pi / 4), which any c allows.
PHASE = Parameter(0.005, 5.0, 1e-4, 1.0, 2.0)
CENTRE = Parameter(3e-4, 4.0, 1e-6, 0.1, 1.0)  # s
EXPONENT = Parameter(0.5, 1.0, 0.2, 1.0, 0.4)


def joined(
    resistivity: Floats, phase: Floats | float, centre: float, exponent: float, altitude: Floats
) -> Floats:
    """The model of resistivities (soundings, layers) in ohm m and altitudes in m."""
    shared = np.tile([CENTRE.scaled(centre), EXPONENT.scaled(exponent)], (len(altitude), 1))
    phases = np.broadcast_to(PHASE.scaled(phase), resistivity.shape)
    return np.column_stack([np.log(resistivity), phases, shared, np.log(altitude)])


def split(model: Floats) -> tuple[Floats, Dispersion, Floats]:
    """The DC resistivities in ohm m, their dispersion, and the altitudes in m."""
    layers = (model.shape[1] - 3) // 2
    exponent = EXPONENT.value(model[:, -2:-1])
    dispersion = Dispersion(
        strength=PHASE.value(model[:, layers:-3]) / np.tan(exponent * np.pi / 4),
        centre=CENTRE.value(model[:, -3:-2]),
        exponent=exponent,
    )
    return np.exp(model[:, :layers]), dispersion, np.exp(model[:, -1])


def respond(
    instruments: Instruments,
    rows: Integers,
    thickness: Floats,
    resistivity: Floats,
    dispersion: Dispersion,
    altitude: Floats,
    derivatives: bool,
) -> Floats:
    """As ``respond_polarised``, for earths that belong to the soundings ``rows``."""

    def quadratures(phase: float, own: Integers) -> Iterator[Quadrature]:
        graded = copy(instruments)
        graded.modellers = [modeller.graded(phase) for modeller in instruments.modellers]
        return graded.quadratures(rows[own], 1 / resistivity[own], thickness, altitude[own])

    return respond_polarised(quadratures, resistivity, thickness, dispersion, derivatives)


class _PolarisedMisfit(Misfit):
    def _respond(self, rows: slice | Integers, model: Floats, derivatives: bool) -> Floats:
        own = np.arange(len(self._scale))[rows]
        earths = resistivity, dispersion, _ = split(model)
        values = respond(self.instruments, own, self._thickness, *earths, derivatives)
        if derivatives:
            by_phase, exponent = values[:, 1 + resistivity.shape[1] : -3], dispersion.exponent
            by_phase *= dispersion.strength[:, :, None]
            # At a given phase, the strength falls as the exponent grows.
            values[:, -2] -= by_phase.sum(axis=1) * np.pi / 2 / np.sin(exponent * np.pi / 2)
            by_phase *= PHASE.scale
            values[:, -3] *= CENTRE.scale
            values[:, -2] *= EXPONENT.scale * exponent
        return values


class PolarisedProblem(Problem):
    """Of a ``guide`` it takes the priors. It inverts Z alone, and its ties follow the terrain."""

    def __init__(
        self,
        system: System,
        soundings: Soundings,
        used: Flags,
        thickness: Floats,
        settings: Common,
        *,
        spatial: bool,
        guide: Guide = UNGUIDED,
    ) -> None:
        count, layers = len(soundings), len(thickness) + 1
        further = [*[PHASE] * layers, CENTRE, EXPONENT]
        weight = np.tile([0.0] * layers + [(p.scale / p.std) ** 2 for p in further], (count, 1))
        expected, freedom = np.full(weight.shape, MIDDLE), np.zeros((count, 2 * layers + 1))
        freedom[:, [layers - 1, -2, -1]] = np.inf
        if guide.expected is not None:
            expected[:, :layers], weight[:, :layers] = guide.expected, guide.weight
        if guide.freedom is not None:
            freedom[:, : layers - 1] = freedom[:, layers:-2] = guide.freedom
        guide = Guide(expected=expected, weight=weight, freedom=freedom)
        settings = settings.model_copy(update={"x_component": False})
        super().__init__(system, soundings, used, thickness, settings, spatial=spatial, guide=guide)
        bounds = np.transpose([p.scaled(np.array([p.least, p.most])) for p in further])
        self.bounds = np.hstack([self.bounds[:, :-1], bounds, self.bounds[:, -1:]])

    def misfit(self, error_floor: float = 0.0) -> Misfit:
        data = self.soundings.data
        std = np.maximum(self.soundings.std, error_floor * np.abs(np.where(self.used, data, 0.0)))
        return _PolarisedMisfit(self.instruments, self.thickness, data, std, self.used)
