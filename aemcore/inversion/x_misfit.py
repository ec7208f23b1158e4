"""The misfit of Z and X together, at the pitch that fits them best.

A sounding's pitch is tied to nothing but its measured value. So it is solved for within the misfit
(variable projection; Golub and Pereyra 1973), and the rest of the inversion need not know of it.
"""

from dataclasses import replace

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.system import LARGEST_TILT, System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.misfit import Misfit
from aemcore.physics.attitude import Attitude
from aemcore.physics.modeller import integrate

STEPS = 4  # of Gauss-Newton in the pitch, on responses that are taken as linear in it


def x_gates(system: System, soundings: Soundings, used: Flags) -> tuple[Floats, Floats, Flags]:
    """The X data, their STDs and which are in use: those beside a Z gate that is ``used``."""
    data, std = soundings.x_data, soundings.x_std
    if data is None or std is None:
        raise InputError(
            "inversion.x_component is true, but the soundings have no X voltages. Name them in "
            "data.columns.LM_X or HM_X, or remove the key."
        )
    return data, std, np.isfinite(data + std) & (std > 0) & used[:, system.beside_x]


class JointMisfit(Misfit):
    """Its gates are Z's, then X's, and last the change of pitch in degrees, observed to be 0."""

    def __init__(
        self,
        coils: tuple[Instruments, Instruments],
        thickness: Floats,
        data: Floats,
        std: Floats,
        used: Flags,
        pitch_std: float,
    ) -> None:
        """``data``, ``std`` and ``used`` have the gates of both ``coils``."""
        column = np.ones((len(data), 1))
        data, std = np.hstack([data, 0 * column]), np.hstack([std, pitch_std * column])
        super().__init__(coils[0], thickness, data, std, np.hstack([used, column > 0]))
        self._coils = coils

    def linearise(
        self, model: Floats, rows: slice | Integers, responses: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """What a change of pitch could mimic is taken out of the Jacobian."""
        jacobian, errors = super().linearise(model, rows, responses)
        by_pitch, others = jacobian[:, :1], jacobian[:, 1:]
        shares = np.sum(others * by_pitch, axis=2) / np.sum(by_pitch**2, axis=2)
        return others - shares[:, :, None] * by_pitch, errors

    def _respond(self, rows: slice | Integers, model: Floats, derivatives: bool) -> Floats:
        """The first of the derivatives is by the pitch."""
        change, measured = np.zeros(len(model)), self._attitude(self.instruments, rows).pitch
        for is_last in (False, True):
            values = self._both(rows, model, change, derivatives=derivatives and is_last)
            slope = self._both(rows, model, change, by_pitch=True)
            best = measured + change + self._best_step(rows, values[:, 0], slope[:, 0])
            step = best.clip(-LARGEST_TILT, LARGEST_TILT) - measured - change
            change += step
        predicted = values[:, :1] + step[:, None, None] * slope
        return np.hstack([predicted, slope, values[:, 1:]]) if derivatives else predicted

    def _both(
        self,
        rows: slice | Integers,
        model: Floats,
        change: Floats,
        derivatives: bool = False,
        by_pitch: bool = False,
    ) -> Floats:
        resistivity, thickness, altitude = self._earths(model)
        earths, parts = (1 / resistivity, thickness), []
        for coil in self._coils:
            attitude = self._attitude(coil, rows)
            attitude = replace(attitude, pitch=attitude.pitch + change)
            quadratures = coil.quadratures(rows, *earths, altitude, attitude, by_pitch)
            parts.append(integrate(quadratures, *earths, derivatives))
        own = np.zeros((*parts[0].shape[:2], 1))
        own[:, 0, 0] = 1.0 if by_pitch else change
        return np.concatenate([*parts, own], axis=2)

    def _attitude(self, coil: Instruments, rows: slice | Integers) -> Attitude:
        level = np.zeros(len(self._scale))
        attitude = Attitude(pitch=level, roll=level) if coil.attitude is None else coil.attitude
        return attitude.take(rows)

    def _best_step(self, rows: slice | Integers, values: Floats, slope: Floats) -> Floats:
        step = np.zeros(len(values))
        for _ in range(STEPS):
            predicted = values + step[:, None] * slope
            weighted = slope * self._weight[rows] / np.hypot(predicted, self._scale[rows])
            descent = np.sum(weighted * self.errors(predicted, rows), axis=1)
            step += descent / np.sum(weighted**2, axis=1)
        return step
