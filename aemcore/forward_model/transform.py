"""One matrix for the whole instrument: from the earth's response at a few frequencies to gates.

Everything that the instrument does is linear in the earth's response F(s), and a layered earth's F
is a mixture of terms s tau / (1 + s tau). A matrix that gives the right gates for every such term
therefore gives them for every earth, and least squares finds it. Over polarisable ground tau may be
complex, by an angle of up to the conductivity's phase, so such terms are then fitted too.
"""

from dataclasses import dataclass

import numpy as np

from aemcore.errors import InputError
from aemcore.forward_model.instrument import Complexes, relaxation_response
from aemcore.system import System
from aemcore.tables import Floats

RELAXATION_TIMES = np.geomspace(1e-12, 10.0, 400)  # s
# Over resistive ground a late gate is a tiny remainder of terms that have died long before, so
# those must cancel precisely. This caps how much more they count in the fit.
LARGEST_WEIGHT = 1e6
SHORTEST_DELAY = 3e-6  # s; stands for the delay of gates that close as the turn-off starts
FREQUENCY_COUNTS = range(12, 49, 2)
POLARISED_COUNTS = (24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 192)
HIGHEST_FREQUENCIES = (2e6, 5e6, 5e5, 2e7)  # rad/s; which is best depends on gates and filters


@dataclass(frozen=True)
class Transform:
    """gates = [Re F, Im F] @ matrix, for F at s = i * frequencies."""

    frequencies: Floats  # rad/s
    matrix: Floats  # (2 * frequencies, gates)


def fit_transform(system: System, tolerance: float, lowest: float, phase: float = 0.0) -> Transform:
    """The transform with the fewest frequencies that reproduces every gate within ``tolerance``.

    ``lowest`` is the first angular frequency times the last gate's delay. ``phase`` is in radians.
    """
    times = (
        np.outer([1, np.exp(1j * phase)], RELAXATION_TIMES).ravel() if phase else RELAXATION_TIMES
    )
    tau = np.abs(times)
    exact = np.vstack([relaxation_response(moment, times) for moment in system.moments])
    delay = np.maximum([gate.close for gate in system.gates], SHORTEST_DELAY)[:, None]
    weights = np.where(tau < delay, np.minimum(delay / tau, LARGEST_WEIGHT), np.sqrt(delay / tau))
    for count in POLARISED_COUNTS if phase else FREQUENCY_COUNTS:
        for highest in HIGHEST_FREQUENCIES:
            frequencies = np.geomspace(lowest / delay.max(), highest, count)
            matrix = _fit_gates(frequencies, times, exact, weights, tolerance)
            if matrix is not None:
                return Transform(frequencies, matrix)
    raise InputError(
        f"The system '{system.description}' cannot be modelled accurately. Check its waveforms, "
        "filters and gate times: all times are in seconds from the start of turn-off."
    )


def _fit_gates(
    frequencies: Floats, times: Floats | Complexes, exact: Floats, weights: Floats, tolerance: float
) -> Floats | None:
    """The matrix, or None as soon as one gate misses the tolerance."""
    s_tau = 1j * frequencies * times[:, None]
    terms = s_tau / (1 + s_tau)
    if np.iscomplexobj(times):  # `exact` is the real part, which is the mean of a conjugate pair
        terms = (terms + s_tau.conj() / (s_tau.conj() - 1)) / 2
    basis = np.hstack([terms.real, terms.imag])
    columns = []
    for values, weight in zip(exact, weights, strict=True):
        design, target = basis * weight[:, None], values * weight
        norms = np.linalg.norm(design, axis=0)
        column = np.linalg.lstsq(design / norms, target, rcond=1e-14)[0] / norms
        if not np.abs(design @ column - target).max() <= tolerance * np.abs(target).max():
            return None
        columns.append(column)
    return np.column_stack(columns)
