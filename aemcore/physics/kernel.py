"""The layered earth's response and its derivatives, compiled for single and double precision.

The admittance recursion (Ward and Hohmann 1988, section 4) runs over all (wavenumber, frequency)
pairs of a sounding at once, in loops that LLVM vectorises. To keep them so: real and imaginary
parts live in separate rows, there is no complex division, and nothing calls libm but sqrt.
It carries the admittance's excess over the wavenumber, which a late gate depends on, and which
would be lost in the rounding of the admittance itself.
Numba's cache sees changes to a kernel's own file only, so all of them are here.
"""

import numpy as np
from numba import njit

from aemcore.core.tables import Floats, Integers

MU_0 = 1.25663706127e-6  # H/m
# A Python float would turn all that it touches into double precision.
ZERO, HALF, ONE, TWO = np.array([0, 0.5, 1, 2], np.float32)
SERIES = tuple(1 / np.array([6, 24, 120, 720], np.float32))
SQUARINGS = 5
FIRST_SHARE: float = np.float32(2**-SQUARINGS)  # type: ignore[assignment]
NEGLIGIBLE_EXPONENT = np.float32(22)  # a layer behind a two-way decay of exp(-this) has no effect
LIFT, FAINT = 2.0**50, np.float32(2**-60)  # keep sums clear of subnormal numbers, which are slow
LANES = 16  # a loop over a multiple of this has no scalar remainder

# Not "nnan" or "ninf": a bad model must give NaN, for the caller to see.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)
inlined = njit(inline="always")


@inlined
def _root(real: float, imaginary: float) -> tuple[complex, complex]:
    """The square root of a number in the first quadrant, and its reciprocal."""
    modulus = np.sqrt(real * real + imaginary * imaginary)
    root_real = np.sqrt(HALF * (modulus + real))
    shared = ONE / (modulus * root_real)  # one division serves both
    root_imaginary = HALF * imaginary * shared * modulus
    inverse_modulus = shared * root_real
    return (
        complex(root_real, root_imaginary),
        complex(root_real * inverse_modulus, -root_imaginary * inverse_modulus),
    )


@inlined
def _reciprocal(value: complex) -> complex:
    scale = ONE / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@inlined
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inlined
def _loss(exponent: complex) -> complex:
    """exp(-exponent) - 1 within 1e-9, for |imaginary part| <= real part: Taylor, then squarings."""
    is_seen = exponent.real < NEGLIGIBLE_EXPONENT
    x = _scaled(-FIRST_SHARE if is_seen else ZERO, exponent)
    square = x * x
    odd = ONE + square * (SERIES[0] + _scaled(SERIES[2], square))
    even = square * (HALF + square * (SERIES[1] + _scaled(SERIES[3], square)))
    value = even + x * odd
    for _ in range(SQUARINGS):
        real, imaginary, doubled = value.real, value.imag, TWO + value.real
        value = complex(real * doubled - imaginary * imaginary, imaginary * (doubled + real))
    return complex(value.real if is_seen else -ONE, value.imag)


@inlined
def _imbalance(wavenumber: float, induction: float, excess: complex) -> complex:
    """u^2 - Y^2, by which the admittance Y grows upward."""
    return complex(ZERO, induction) - excess * (excess + TWO * wavenumber)


@inlined
def _at(rows: Floats, row: int, pair: int) -> complex:
    return complex(rows[row, pair], rows[row + 1, pair])


@inlined
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def _start(wavenumber: Floats, omega: Floats, mu_sigma: float, state: Floats, local: Floats,
           first: int, stop: int) -> None:  # fmt: skip
    """The excess of a half-space, and its derivative by ln conductivity, for pairs first:stop."""
    for pair in range(np.uint64(first), np.uint64(stop)):
        k, induction = wavenumber[pair], omega[pair] * mu_sigma
        u, inverse_u = _root(k * k, induction)
        state[0, pair], state[1, pair] = u.imag * u.imag / (u.real + k), u.imag
        local[0, pair] = -HALF * induction * inverse_u.imag
        local[1, pair] = HALF * induction * inverse_u.real


@kernel
def _attenuate(wavenumber: Floats, omega: Floats, mu_sigma: float, thickness: float, waves: Floats,
               count: int) -> None:  # fmt: skip
    """``waves`` gets a layer's u, 1 / u and two-way loss. Short loops keep the processor full."""
    for pair in range(count):
        u, inverse_u = _root(wavenumber[pair] * wavenumber[pair], omega[pair] * mu_sigma)
        waves[0, pair], waves[1, pair] = u.real, u.imag
        waves[2, pair], waves[3, pair] = inverse_u.real, inverse_u.imag
    for pair in range(count):
        loss = _loss(_scaled(TWO * thickness, _at(waves, 0, pair)))
        waves[4, pair], waves[5, pair] = loss.real, loss.imag


@kernel
def _climb(wavenumber: Floats, omega: Floats, mu_sigma: float, waves: Floats, state: Floats,
           count: int) -> None:  # fmt: skip
    """Carry the excess from a layer's bottom to its top."""
    for pair in range(count):
        k, induction = wavenumber[pair], omega[pair] * mu_sigma
        u, loss, below = _at(waves, 0, pair), _at(waves, 4, pair), _at(state, 0, pair)
        inverse = _reciprocal(_scaled(TWO, u) + loss * (u - k - below))
        above = below - loss * _imbalance(k, induction, below) * inverse
        state[0, pair], state[1, pair] = above.real, above.imag


@kernel
def _climb_with_derivatives(wavenumber: Floats, omega: Floats, mu_sigma: float, thickness: float,
                            waves: Floats, state: Floats, local: Floats,
                            count: int) -> None:  # fmt: skip
    """As ``_climb``; ``local`` gets d top / d ln conductivity, then d top / d bottom."""
    for pair in range(count):
        k, induction = wavenumber[pair], omega[pair] * mu_sigma
        u, inverse_u = _at(waves, 0, pair), _at(waves, 2, pair)
        loss, below = _at(waves, 4, pair), _at(state, 0, pair)
        contrast, twice_u, decay = u - k - below, _scaled(TWO, u), ONE + loss
        inverse = _reciprocal(twice_u + loss * contrast)
        imbalance = _imbalance(k, induction, below)
        fall = loss * imbalance * inverse
        by_thickness = _scaled(TWO * thickness, decay) * (imbalance - fall * contrast)
        by_u = (by_thickness + fall * (TWO + loss) - twice_u * loss) * inverse
        by_conductivity = _scaled(HALF * induction, by_u * inverse_u)  # still to be turned by i
        passed = twice_u * inverse
        by_below, above = passed * passed * decay, below - fall
        state[0, pair], state[1, pair] = above.real, above.imag
        local[0, pair], local[1, pair] = -by_conductivity.imag, by_conductivity.real
        local[2, pair], local[3, pair] = by_below.real, by_below.imag


@kernel
def _reflect(wavenumber: Floats, weight: Floats, state: Floats, terms: Floats, count: int) -> None:
    """Weighted reflection coefficients; ``state`` becomes their derivative by the admittance."""
    for pair in range(count):
        excess = _at(state, 0, pair)
        inverse = _reciprocal(excess + TWO * wavenumber[pair])
        term = _scaled(weight[pair], excess * inverse)
        adjoint = _scaled(TWO * weight[pair] * wavenumber[pair], inverse * inverse)
        terms[0, pair], terms[1, pair] = term.real, term.imag
        state[0, pair], state[1, pair] = adjoint.real, adjoint.imag


@kernel
def _descend(state: Floats, local: Floats, terms: Floats, count: int) -> None:
    """One layer of the adjoint sweep: its terms, and the adjoint at its bottom."""
    for pair in range(count):
        adjoint = _at(state, 0, pair)
        term = adjoint * _at(local, 0, pair)
        deeper = adjoint * _at(local, 2, pair)
        deeper = _scaled(ZERO if abs(deeper.real) + abs(deeper.imag) < FAINT else ONE, deeper)
        terms[0, pair], terms[1, pair] = -term.real, -term.imag  # by ln resistivity
        state[0, pair], state[1, pair] = deeper.real, deeper.imag


@kernel
def _thicken(wavenumber: Floats, omega: Floats, mu_sigma: float, thickness: float, state: Floats,
             local: Floats, count: int) -> None:  # fmt: skip
    """``local`` gets d top / d ln thickness, from the excess at the top in ``state``."""
    for pair in range(count):
        above = _at(state, 0, pair)
        growth = _scaled(thickness, _imbalance(wavenumber[pair], omega[pair] * mu_sigma, above))
        local[0, pair], local[1, pair] = growth.real, growth.imag


@kernel
def _multiply(state: Floats, local: Floats, terms: Floats, count: int) -> None:
    for pair in range(count):
        term = _at(state, 0, pair) * _at(local, 0, pair)
        terms[0, pair], terms[1, pair] = term.real, term.imag


@kernel
def _sum_wavenumbers(terms: Floats, nodes: int, spectrum: Floats) -> None:
    """Sum pairs into [real parts, imaginary parts] by frequency. Folding keeps the loops long."""
    width = len(spectrum) // 2
    for part in range(2):
        row, remaining = terms[part], nodes
        while remaining > 1:
            folded = remaining // 2
            remaining -= folded
            upper = row[remaining * width :]
            for pair in range(folded * width):
                row[pair] += upper[pair]
        for index in range(width):
            spectrum[part * width + index] = row[index] / LIFT if nodes else 0.0


@kernel
def spectra(conductivity: Floats, thickness: Floats, height: Floats, first: Integers,
            stop: Integers, nodes: Floats, weights: Floats, frequencies: Floats,
            out: Floats) -> None:  # fmt: skip
    """Fill ``out`` (soundings, rows, 2 * frequencies) with each earth's [Re F, Im F].

    Row 0 is F. If there are more rows, they get its derivatives by each ln resistivity, by each ln
    thickness if there is room, and by the altitude. ``thickness`` and ``weights`` have one row, or
    one a sounding. A sounding uses ``nodes[first:stop]``; ``height`` is that of loop plus receiver.
    The recursion has the precision of ``frequencies``.
    """
    layers, width, real = conductivity.shape[1], len(frequencies), frequencies.dtype
    derivatives, free = out.shape[1] > 1, out.shape[1] > layers + 2
    size = _padded((stop - first).max() * width)
    wavenumber, omega, weight = np.ones(size, real), np.empty(size, real), np.zeros(size, real)
    state, terms = np.zeros((2, size), real), np.zeros((2, size), real)
    waves = np.empty((6, size), real)
    local = np.zeros((layers if derivatives else 1, 4, size), real)
    by_thickness = np.empty((layers if free else 0, 2, size), real)
    reach = np.zeros(layers + 1, dtype=np.int64)  # how many nodes see each layer
    for pair in range(size):
        omega[pair] = frequencies[pair % width]

    for sounding in range(len(conductivity)):
        own = nodes[first[sounding] : stop[sounding]]
        own_weights = weights[min(sounding, len(weights) - 1), first[sounding] :]
        for node in range(len(own)):
            pairs = slice(node * width, (node + 1) * width)
            wavenumber[pairs] = own[node]
            weight[pairs] = LIFT * own_weights[node] * np.exp(-own[node] * height[sounding])
        seeing, top, thick = len(own), 0.0, thickness[min(sounding, len(thickness) - 1)]
        for layer in range(layers):
            top += thick[layer - 1] if layer else 0.0
            if layer and thick[layer - 1] == 0:  # padding, below an earth of fewer layers
                seeing = 0
            while seeing and 2.0 * own[seeing - 1] * top > NEGLIGIBLE_EXPONENT:
                seeing -= 1
            reach[layer] = seeing

        for layer in range(layers - 1, -1, -1):
            ground = (wavenumber, omega, real.type(MU_0 * conductivity[sounding, layer]))
            through, here = reach[layer + 1] * width, local[layer if derivatives else 0]
            if through:
                slab, count = real.type(thick[layer]), _padded(through)
                _attenuate(*ground, slab, waves, count)
                if derivatives:
                    _climb_with_derivatives(*ground, slab, waves, state, here, count)
                else:
                    _climb(*ground, waves, state, count)
                if free:
                    _thicken(*ground, slab, state, by_thickness[layer], through)
            _start(*ground, state, here, through, reach[layer] * width)

        count = _padded(len(own) * width)
        _reflect(wavenumber, weight, state, terms, count)
        if derivatives:
            by_altitude = local[layers - 1, 2:]  # the half-space has no bottom to use these rows
            for part in range(2):
                for pair in range(count):
                    by_altitude[part, pair] = -TWO * wavenumber[pair] * terms[part, pair]
            _sum_wavenumbers(by_altitude, len(own), out[sounding, -1])
        _sum_wavenumbers(terms, len(own), out[sounding, 0])
        for layer in range(layers if derivatives else 0):
            if free and layer < layers - 1:
                _multiply(state, by_thickness[layer], terms, reach[layer + 1] * width)
                _sum_wavenumbers(terms, reach[layer + 1], out[sounding, layers + 1 + layer])
            _descend(state, local[layer], terms, _padded(reach[layer] * width))
            _sum_wavenumbers(terms, reach[layer], out[sounding, layer + 1])
