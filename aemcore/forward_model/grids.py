"""The frequencies and wavenumbers that a system is modelled on, at two densities."""

from dataclasses import dataclass
from threading import Lock

import numpy as np
from threadpoolctl import threadpool_limits

from aemcore.forward_model.transform import Transform, fit_transform
from aemcore.forward_model.wavenumbers import Component, Lattice, loop_reach
from aemcore.system import System

_BLAS_SETTING = Lock()  # the number of BLAS threads is the whole process's


@dataclass(frozen=True)
class Grids:
    transform: Transform
    lattice: Lattice


def ordinary_grids(system: System, component: Component) -> Grids:
    """The sparsest that keep ordinary earths within 0.2 %."""
    return _grids(system, component, tolerance=4e-4, lowest=1.4, step=0.4)


def dense_grids(system: System, component: Component, least_height: float) -> Grids:
    """For the rest of the range, down to ``least_height`` in m of loop plus receiver."""
    # The integrand is analytic in a strip of this angle, which sets the step that it allows.
    strip = float(np.arctan(least_height / loop_reach(system)))
    return _grids(system, component, tolerance=1e-5, lowest=0.5, step=min(0.25, 0.45 * strip))


def _grids(
    system: System, component: Component, tolerance: float, lowest: float, step: float
) -> Grids:
    # On matrices this small, BLAS threads cost up to a hundred times what they save.
    with _BLAS_SETTING, threadpool_limits(1):
        return Grids(fit_transform(system, tolerance, lowest), Lattice(system, component, step))
