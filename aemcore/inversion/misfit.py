"""The part of the objective that the data make."""

import numpy as np

from aemcore.core.tables import Flags, Floats, Integers
from aemcore.core.threads import in_chunks
from aemcore.inversion.instruments import Instruments

CHUNK = 128
LINEAR_STDS = 3.0  # asinh(data / (this * std)) is a logarithm for strong data and keeps signs
# Beyond this RMS misfit a sounding's cost grows only logarithmically, so that one that cannot be
# fitted neither drags its neighbours along nor drowns their progress.
OUTLIER_RESIDUAL = 5.0


class Misfit:
    """Compares the responses of models, (soundings, layers + 1) in logarithms, with the data."""

    def __init__(
        self,
        instruments: Instruments,
        thickness: Floats,
        data: Floats,
        std: Floats,
        used: Flags,
        rounding: float = 0.0,
    ) -> None:
        """``rounding`` is by how many standard deviations a linearisation's errors may be off."""
        self._rounding = rounding
        self.instruments, self._thickness = instruments, thickness
        self._scale = np.where(used, LINEAR_STDS * std, 1.0)
        scaled = np.where(used, data, 0.0) / self._scale
        self._observed = np.arcsinh(scaled)
        self._weight = used * LINEAR_STDS * np.hypot(scaled, 1)  # 1 / the std of the asinh
        self._outlier_squares = OUTLIER_RESIDUAL**2 * used.sum(axis=1)
        self.gates, self.counts = used.shape[1], used.sum(axis=1)

    def predict(self, model: Floats, rows: Integers | None = None) -> Floats:
        """The responses of ``model``, which is that of the soundings ``rows`` or of all."""
        predicted = np.empty((len(model), self.gates))

        def respond(chunk: slice) -> None:
            own = chunk if rows is None else rows[chunk]
            predicted[chunk] = self._respond(own, model[chunk], derivatives=False)[:, 0]

        in_chunks(respond, len(model), CHUNK)
        return predicted

    def errors(self, predicted: Floats, rows: slice | Integers = slice(None)) -> Floats:
        """Observed minus predicted, in standard deviations; zero at gates not in use."""
        transformed = np.arcsinh(predicted / self._scale[rows])
        return self._weight[rows] * (self._observed[rows] - transformed)

    def costs(self, predicted: Floats, rows: slice | Integers = slice(None)) -> Floats:
        """Each sounding's sum of squared errors, tempered where it is an outlier."""
        squares, limit = (
            np.sum(self.errors(predicted, rows) ** 2, axis=1),
            self._outlier_squares[rows],
        )
        return np.minimum(squares, limit) + limit * np.log(np.maximum(squares / limit, 1))

    def weighs_as(self, other: "Misfit") -> bool:
        """Whether another misfit of the same data has the same uncertainties and rounding."""
        is_as_exact = self._rounding == other._rounding
        return self is other or (is_as_exact and np.array_equal(self._scale, other._scale))

    def linearise(
        self, model: Floats, rows: slice | Integers, responses: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The weighted Jacobian (rows, parameters, gates) and errors (rows, gates) of some rows.

        Those rows of ``responses``, if it is given, get the responses.
        """
        values = self._respond(rows, model[rows], derivatives=True)
        predicted, jacobian = values[:, 0], values[:, 1:]
        if responses is not None:
            responses[rows] = predicted
        errors = self.errors(predicted, rows)
        limit = self._outlier_squares[rows]
        trust = np.sqrt(limit / np.maximum(np.sum(errors**2, axis=1), limit))[:, None]
        slope = trust * self._weight[rows] / np.sqrt(predicted**2 + self._scale[rows] ** 2)
        jacobian = jacobian * slope[:, None]
        jacobian[:, -1] *= np.exp(model[rows, -1:])  # by ln altitude
        return jacobian, trust * errors

    def _respond(self, rows: slice | Integers, model: Floats, derivatives: bool) -> Floats:
        if not (derivatives and self._rounding):
            return self.instruments.respond(rows, *self._earths(model), derivatives)

        def allowed(predicted: Floats) -> Floats:
            weight = self._weight[rows]
            change = self._rounding * np.hypot(predicted, self._scale[rows])
            return np.divide(change, weight, out=np.full_like(change, np.inf), where=weight > 0)

        return self.instruments.differentiate(rows, *self._earths(model), allowed)

    def _earths(self, model: Floats) -> tuple[Floats, Floats, Floats]:
        """The resistivities, thicknesses and altitudes. Free thicknesses precede the altitude."""
        values, layers = np.exp(model), len(self._thickness) + 1
        free = values[:, layers:-1]
        return values[:, :layers], free if free.shape[1] else self._thickness, values[:, -1]


def data_residual(data: Floats, std: Floats, used: Flags, predicted: Floats) -> Floats:
    """RESDATA: the RMS of (observed - predicted) / std over each sounding's gates in use.

    Columns of ``predicted`` beyond the data's, which a joint misfit adds, are passed over.
    """
    errors = np.divide(
        data - predicted[:, : data.shape[1]], std, out=np.zeros(used.shape), where=used
    )
    return np.sqrt(np.sum(errors**2, axis=1) / used.sum(axis=1))
