"""The Hankel transform as a short sum: the trapezoid rule in ln(wavenumber).

The factor exp(-wavenumber * height) damps the integrand, so the rule converges geometrically. All
soundings share one lattice of nodes, and each uses the window of it that its height and earth need.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import mu_0
from scipy.special import j1

from aemcore.system import System
from aemcore.tables import Floats, Integers

LATTICE_RANGE = (1e-7, 10.0)  # 1/m
HIGHEST_TIMES_HEIGHT = 17.0  # the integrand has fallen to 1e-4 of its peak here
LOWEST_SHARE = 0.15  # of the wavenumber that carries the last gate; the integrand grows as its ^4
POINTS_PER_SIDE = 48


@dataclass(frozen=True)
class Lattice:
    nodes: Floats  # 1/m, ascending
    weights: Floats  # turn the reflection coefficient at zero height into T per A m^2


def lay_lattice(system: System, step: float) -> Lattice:
    """Nodes ``step`` apart in ln(wavenumber), weighted for the system's loop and receiver."""
    lowest, highest = np.log(LATTICE_RANGE)
    nodes = np.exp(np.arange(lowest, highest, step))
    return Lattice(nodes, mu_0 / (4 * np.pi) * nodes**3 * step * _mean_bessel(system, nodes))


def loop_reach(system: System) -> float:
    """The largest horizontal distance from the receiver to the wire, in m."""
    return float(np.hypot(*(np.array(system.loop) - system.receiver[:2]).T).max())


def windows(
    lattice: Lattice, conductivity: Floats, thickness: Floats, height: Floats, last_gate: float
) -> tuple[Integers, Integers]:
    """Each sounding's first node and the one after its last.

    ``height`` is the sum of the loop's and the receiver's. The last gate is carried by the
    wavenumber k whose currents decay in that time: 2 k t = mu (conductance + half-space / 2 k).
    """
    sheet = mu_0 * (conductivity[:, :-1] * thickness).sum(axis=1) / (4 * last_gate)
    carrier = sheet + np.sqrt(sheet**2 + mu_0 * conductivity[:, -1] / (4 * last_gate))
    # That estimate holds for fields that reach through all layers, and beyond the aircraft.
    carrier = np.minimum(carrier, 1 / np.maximum(2 * thickness.sum(axis=-1), 2 * height))
    return (
        np.searchsorted(lattice.nodes, LOWEST_SHARE * carrier),
        np.searchsorted(lattice.nodes, HIGHEST_TIMES_HEIGHT / height),
    )


def _mean_bessel(system: System, nodes: Floats) -> Floats:
    """The mean of J0(wavenumber * distance to the receiver) over the loop's area.

    By Gauss's theorem it is the integral of J1(k r) / (k r) r.n along the wire, over the area.
    """
    corners = np.array(system.loop) - system.receiver[:2]
    following = np.roll(corners, -1, axis=0)
    abscissae, weights = np.polynomial.legendre.leggauss(POINTS_PER_SIDE)
    points = corners[:, None] + (following - corners)[:, None] * (abscissae[:, None] + 1) / 2
    argument = nodes[:, None, None] * np.maximum(np.hypot(points[..., 0], points[..., 1]), 1e-9)
    twice_area = corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]  # of each fan
    along_sides = (j1(argument) / argument * weights).sum(axis=2)
    return along_sides @ twice_area / twice_area.sum()
