"""The frequencies and wavenumbers that a system is modelled on, at two densities."""

from dataclasses import dataclass
from threading import Lock

import numpy as np
from threadpoolctl import threadpool_limits

from aemcore.forward_model.transform import Transform, fit_transform
from aemcore.forward_model.wavenumbers import Component, Lattice, loop_reach
from aemcore.system import System

_BLAS_SETTING = Lock()  # the number of BLAS threads is the whole process's
# Polarisation turns the response's poles off the real axis of s, and its branch points towards that
# of the wavenumber. By the largest phase that they serve, in radians, these are the tolerance, the
# lowest frequency and the step. The first are the sparsest that keep plain earths within 0.2 %.
GRADES = {
    0.0: (4e-4, 1.4, 0.4),
    0.4: (1e-4, 0.5, 0.3),
    0.8: (2e-5, 0.5, 0.2),
    1.15: (5e-6, 0.5, 0.12),
}


@dataclass(frozen=True)
class Grids:
    transform: Transform
    lattice: Lattice


def ordinary_grids(system: System, component: Component, phase: float) -> Grids:
    """For ordinary earths, up to a ``phase`` of the GRADES."""
    return _grids(system, component, phase, *GRADES[phase])


def dense_grids(system: System, component: Component, phase: float, least_height: float) -> Grids:
    """For the rest of the range, down to ``least_height`` in m of loop plus receiver."""
    # The integrand is analytic in a strip of this angle, which sets the step that it allows.
    strip = float(np.arctan(least_height / loop_reach(system)))
    tolerance, _, step = GRADES[phase]
    step = min(0.25, 0.45 * strip, step)
    return _grids(system, component, phase, min(tolerance, 1e-5), lowest=0.5, step=step)


def _grids(
    system: System, component: Component, phase: float, tolerance: float, lowest: float, step: float
) -> Grids:
    # On matrices this small, BLAS threads cost up to a hundred times what they save.
    with _BLAS_SETTING, threadpool_limits(1):
        return Grids(
            fit_transform(system, tolerance, lowest, phase), Lattice(system, component, step)
        )
