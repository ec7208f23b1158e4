"""The layered earth's response and its derivatives, compiled.

The admittance recursion (Ward and Hohmann 1988, section 4) runs over all (wavenumber, frequency)
pairs of a sounding at once, in loops that LLVM vectorises. To keep them so: real and imaginary
parts live in separate rows, there is no complex division, and nothing calls libm but sqrt.
Numba's cache sees changes to a kernel's own file only, so all of them are here.
"""

import numpy as np
from numba import njit

from aemcore.tables import Floats, Integers

MU_0 = 1.25663706127e-6  # H/m
NEGLIGIBLE_EXPONENT = 22.0  # a layer behind a two-way decay of exp(-this) has no influence

# Not "nnan" or "ninf": a bad model must give NaN, for the caller to see.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=FAST_MATH)
inlined = njit(inline="always")


@inlined
def _root(real: float, imaginary: float) -> tuple[complex, complex]:
    """The square root of a number in the first quadrant, and its reciprocal."""
    modulus = np.sqrt(real * real + imaginary * imaginary)
    root_real = np.sqrt(0.5 * (modulus + real))
    shared = 1.0 / (modulus * root_real)  # one division serves both
    root_imaginary = 0.5 * imaginary * shared * modulus
    inverse_modulus = shared * root_real
    return (
        complex(root_real, root_imaginary),
        complex(root_real * inverse_modulus, -root_imaginary * inverse_modulus),
    )


@inlined
def _reciprocal(value: complex) -> complex:
    scale = 1.0 / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@inlined
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inlined
def _decay(exponent: complex) -> complex:
    """exp(-exponent) within 1e-9, for |imaginary part| <= real part: Taylor, then squarings."""
    x = _scaled(-1.0 / 32 if exponent.real < NEGLIGIBLE_EXPONENT else 0.0, exponent)
    square = x * x
    odd = 1.0 + square * (1.0 / 6 + _scaled(1.0 / 120, square))
    even = 1.0 + square * (0.5 + square * (1.0 / 24 + _scaled(1.0 / 720, square)))
    value = even + x * odd
    for _ in range(5):
        value = complex((value.real - value.imag) * (value.real + value.imag),
                        2.0 * value.real * value.imag)  # fmt: skip
    return value if exponent.real < NEGLIGIBLE_EXPONENT else 0j


@kernel
def _start(squares: Floats, omega: Floats, mu_sigma: float, state: Floats, local: Floats,
           first: int, stop: int) -> None:  # fmt: skip
    """Admittance of a half-space, and its derivative by ln conductivity, for pairs first:stop."""
    for pair in range(np.uint64(first), np.uint64(stop)):
        induction = omega[pair] * mu_sigma
        u, inverse_u = _root(squares[pair], induction)
        state[0, pair], state[1, pair] = u.real, u.imag
        local[0, pair] = -0.5 * induction * inverse_u.imag
        local[1, pair] = 0.5 * induction * inverse_u.real


@kernel
def _climb(squares: Floats, omega: Floats, mu_sigma: float, thickness: float, state: Floats,
           count: int) -> None:  # fmt: skip
    """Carry the admittance from a layer's bottom to its top."""
    for pair in range(count):
        u, _ = _root(squares[pair], omega[pair] * mu_sigma)
        below = complex(state[0, pair], state[1, pair])
        down = below + u
        up = (below - u) * _decay(_scaled(2.0 * thickness, u))
        above = u * (down + up) * _reciprocal(down - up)
        state[0, pair], state[1, pair] = above.real, above.imag


@kernel
def _climb_with_derivatives(squares: Floats, omega: Floats, mu_sigma: float, thickness: float,
                            state: Floats, local: Floats, count: int) -> None:  # fmt: skip
    """As ``_climb``; ``local`` gets d top / d ln conductivity, then d top / d bottom."""
    for pair in range(count):
        induction = omega[pair] * mu_sigma
        u, inverse_u = _root(squares[pair], induction)
        below = complex(state[0, pair], state[1, pair])
        decay = _decay(_scaled(2.0 * thickness, u))
        down = below + u
        up = (below - u) * decay
        inverse = _reciprocal(down - up)
        ratio = (down + up) * inverse
        shared = _scaled(2.0, u * inverse * inverse)
        by_below = _scaled(2.0, shared * u * decay)
        by_u = ratio - shared * (down * (decay + _scaled(2.0 * thickness, up)) + up)
        by_conductivity = _scaled(0.5 * induction, by_u * inverse_u)  # still to be turned by i
        above = u * ratio
        state[0, pair], state[1, pair] = above.real, above.imag
        local[0, pair], local[1, pair] = -by_conductivity.imag, by_conductivity.real
        local[2, pair], local[3, pair] = by_below.real, by_below.imag


@kernel
def _reflect(wavenumber: Floats, weight: Floats, state: Floats, terms: Floats, count: int) -> None:
    """Weighted reflection coefficients; ``state`` becomes their derivative by the admittance."""
    for pair in range(count):
        admittance = complex(state[0, pair], state[1, pair])
        inverse = _reciprocal(admittance + wavenumber[pair])
        term = _scaled(weight[pair], (admittance - wavenumber[pair]) * inverse)
        adjoint = _scaled(2.0 * weight[pair] * wavenumber[pair], inverse * inverse)
        terms[0, pair], terms[1, pair] = term.real, term.imag
        state[0, pair], state[1, pair] = adjoint.real, adjoint.imag


@kernel
def _descend(state: Floats, local: Floats, terms: Floats, count: int) -> None:
    """One layer of the adjoint sweep: its terms, and the adjoint at its bottom."""
    for pair in range(count):
        adjoint = complex(state[0, pair], state[1, pair])
        term = adjoint * complex(local[0, pair], local[1, pair])
        deeper = adjoint * complex(local[2, pair], local[3, pair])
        terms[0, pair], terms[1, pair] = -term.real, -term.imag  # by ln resistivity
        state[0, pair], state[1, pair] = deeper.real, deeper.imag


@kernel
def _thicken(squares: Floats, omega: Floats, mu_sigma: float, thickness: float, state: Floats,
             local: Floats, count: int) -> None:  # fmt: skip
    """``local`` gets d top / d ln thickness: the admittance Y in ``state`` grows by u^2 - Y^2."""
    for pair in range(count):
        above = complex(state[0, pair], state[1, pair])
        growth = _scaled(thickness, complex(squares[pair], omega[pair] * mu_sigma) - above * above)
        local[0, pair], local[1, pair] = growth.real, growth.imag


@kernel
def _multiply(state: Floats, local: Floats, terms: Floats, count: int) -> None:
    for pair in range(count):
        term = complex(state[0, pair], state[1, pair]) * complex(local[0, pair], local[1, pair])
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
            spectrum[part * width + index] = row[index] if nodes else 0.0


@kernel
def spectra(conductivity: Floats, thickness: Floats, height: Floats, first: Integers,
            stop: Integers, nodes: Floats, weights: Floats, frequencies: Floats,
            out: Floats) -> None:  # fmt: skip
    """Fill ``out`` (soundings, rows, 2 * frequencies) with each earth's [Re F, Im F].

    Row 0 is F. If there are more rows, they get its derivatives by each ln resistivity, by each ln
    thickness if there is room, and by the altitude. ``thickness`` and ``weights`` have one row, or
    one a sounding. A sounding uses ``nodes[first:stop]``; ``height`` is that of loop plus receiver.
    """
    layers, width = conductivity.shape[1], len(frequencies)
    derivatives, free = out.shape[1] > 1, out.shape[1] > layers + 2
    size = (stop - first).max() * width
    wavenumber, squares = np.empty(size), np.empty(size)
    omega, weight = np.empty(size), np.empty(size)
    state, terms = np.empty((2, size)), np.empty((2, size))
    local = np.zeros((layers if derivatives else 1, 4, size))
    by_thickness = np.empty((layers if free else 0, 2, size))
    reach = np.zeros(layers + 1, dtype=np.int64)  # how many nodes see each layer
    for pair in range(size):
        omega[pair] = frequencies[pair % width]

    for sounding in range(len(conductivity)):
        own = nodes[first[sounding] : stop[sounding]]
        own_weights = weights[min(sounding, len(weights) - 1), first[sounding] :]
        for node in range(len(own)):
            pairs = slice(node * width, (node + 1) * width)
            wavenumber[pairs], squares[pairs] = own[node], own[node] ** 2
            weight[pairs] = own_weights[node] * np.exp(-own[node] * height[sounding])
        seeing, top, thick = len(own), 0.0, thickness[min(sounding, len(thickness) - 1)]
        for layer in range(layers):
            top += thick[layer - 1] if layer else 0.0
            if layer and thick[layer - 1] == 0:  # padding, below an earth of fewer layers
                seeing = 0
            while seeing and 2.0 * own[seeing - 1] * top > NEGLIGIBLE_EXPONENT:
                seeing -= 1
            reach[layer] = seeing

        for layer in range(layers - 1, -1, -1):
            mu_sigma = MU_0 * conductivity[sounding, layer]
            through, here = reach[layer + 1] * width, local[layer if derivatives else 0]
            _start(squares, omega, mu_sigma, state, here, through, reach[layer] * width)
            if through and derivatives:
                _climb_with_derivatives(squares, omega, mu_sigma, thick[layer], state, here,
                                        through)  # fmt: skip
            elif through:
                _climb(squares, omega, mu_sigma, thick[layer], state, through)
            if through and free:
                _thicken(
                    squares, omega, mu_sigma, thick[layer], state, by_thickness[layer], through
                )

        count = len(own) * width
        _reflect(wavenumber, weight, state, terms, count)
        if derivatives:
            by_altitude = local[layers - 1, 2:]  # the half-space has no bottom to use these rows
            for part in range(2):
                for pair in range(count):
                    by_altitude[part, pair] = -2.0 * wavenumber[pair] * terms[part, pair]
            _sum_wavenumbers(by_altitude, len(own), out[sounding, -1])
        _sum_wavenumbers(terms, len(own), out[sounding, 0])
        for layer in range(layers if derivatives else 0):
            if free and layer < layers - 1:
                _multiply(state, by_thickness[layer], terms, reach[layer + 1] * width)
                _sum_wavenumbers(terms, reach[layer + 1], out[sounding, layers + 1 + layer])
            _descend(state, local[layer], terms, reach[layer] * width)
            _sum_wavenumbers(terms, reach[layer], out[sounding, layer + 1])
