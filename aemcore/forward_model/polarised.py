"""The gate values over polarisable layers, and their derivatives."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.constants import mu_0

from aemcore.forward_model.dispersion import Dispersion
from aemcore.forward_model.grids import GRADES
from aemcore.forward_model.instrument import Complexes
from aemcore.forward_model.modeller import Quadrature
from aemcore.forward_model.polarised_kernel import spectra
from aemcore.tables import Floats, Integers


def respond_polarised(
    quadratures: Callable[[float, Integers], Iterable[Quadrature]],
    resistivity: Floats,
    thickness: Floats,
    dispersion: Dispersion,
    derivatives: bool,
) -> Floats:
    """(soundings, rows, gates). ``quadratures`` gives those of one of the GRADES for some earths.

    The data come first. Any derivatives follow: by each layer's ln DC resistivity, by each layer's
    strength, by ln centre and by the exponent of all layers at once, and by the altitude.
    """
    size = 2 * resistivity.shape[1] + 4 if derivatives else 1
    phases = [*GRADES][1:]
    grades = np.searchsorted(phases[:-1], dispersion.phase.max(axis=1))
    parts, order = [], []
    for grade in np.unique(grades):
        chosen = np.flatnonzero(grades == grade)
        for sums in quadratures(phases[grade], chosen):
            own = chosen[sums.rows]
            values = _integrate(sums, resistivity[own], thickness, dispersion.take(own), size)
            parts.append(np.concatenate([values.real, values.imag], 2) @ sums.transform.matrix)
            order.append(own)
    return np.concatenate(parts)[np.argsort(np.concatenate(order))]


def _integrate(
    sums: Quadrature, resistivity: Floats, thickness: Floats, dispersion: Dispersion, size: int
) -> Complexes:
    """(soundings, size, frequencies): F, and then its derivatives in the same order."""
    frequencies, (count, layers) = sums.transform.frequencies, resistivity.shape
    gain, by_strength, by_power = dispersion.gain(frequencies)
    induction = (1j * mu_0 * frequencies) * gain / resistivity[..., None]
    weights = sums.weights * np.exp(-sums.nodes * sums.height[:, None])
    parts = np.zeros((count, min(size, layers + 2), 2, len(frequencies)))
    split = np.stack([induction.real, induction.imag], axis=2)
    spectra(split, thickness, sums.first, sums.stop, sums.nodes, weights, parts)
    values = parts[:, :, 0] + 1j * parts[:, :, 1]
    if size == 1:
        return values
    by_conductivity = values[:, 1:-1] * induction
    by_w = by_conductivity * by_power
    shared = (dispersion.exponent[..., None], dispersion.log_frequency(frequencies))
    rows = [-by_conductivity, by_conductivity * by_strength]
    rows += [np.sum(by_w * factor, axis=1, keepdims=True) for factor in shared]
    return np.concatenate([values[:, :1], *rows, values[:, -1:]], axis=1)
