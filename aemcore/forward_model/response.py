"""The gate values that a system records over layered earths, and their Jacobian."""

from functools import cached_property, lru_cache
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0

from aemcore.errors import InputError
from aemcore.forward_model.grids import Grids, dense_grids, ordinary_grids
from aemcore.forward_model.kernel import spectra
from aemcore.forward_model.wavenumbers import loop_reach, windows
from aemcore.limits import ALTITUDE_RANGE
from aemcore.system import System
from aemcore.tables import Flags, Floats
from aemcore.threads import in_chunks

RESISTIVITY_RANGE = (0.1, 1e5)  # ohm m
ROUNDING = 1e-6  # a limit that went through a logarithm, or a file, still counts as inside
CHUNK = 128  # soundings for a thread at a time

# Nearly all soundings are served by the ordinary grids. These need the dense ones:
RESISTIVE_BASEMENT = 2900.0  # ohm m; above it, late gates are remainders of large terms
SLOW_DIFFUSION = 17.0  # mu sigma height^2 over the last gate's delay; above it, F varies too slowly
LOW_FLIGHT = 1.9  # height over the loop's reach; below it, the Bessel factor oscillates


@overload
def forward(
    system: System,
    resistivity: ArrayLike,
    thickness: ArrayLike,
    altitude: ArrayLike,
    jacobian: Literal[False] = False,
) -> Floats: ...
@overload
def forward(
    system: System,
    resistivity: ArrayLike,
    thickness: ArrayLike,
    altitude: ArrayLike,
    jacobian: Literal[True],
) -> tuple[Floats, Floats]: ...
def forward(
    system: System,
    resistivity: ArrayLike,
    thickness: ArrayLike,
    altitude: ArrayLike,
    jacobian: bool = False,
) -> Floats | tuple[Floats, Floats]:
    """Model a system's Z gates over one layered earth for each sounding.

    Parameters
    ----------
    system
        From ``read_system``.
    resistivity : (soundings, layers)
        In ohm m, from 0.1 to 100,000.
    thickness : (layers - 1,)
        In m.
    altitude : (soundings,)
        Of the loop above ground, from 5 to 500 m.
    jacobian
        Whether to return the derivatives too.

    Returns
    -------
    data : (soundings, gates)
        dB/dt in V/(A m^4) at the gates past ``RemoveInitialGates``, moments in file order.
    jacobian : (soundings, gates, layers + 1)
        d data / d ln resistivity for each layer, then d data / d altitude.
    """
    resistivity, thickness, altitude = checked_earths(system, resistivity, thickness, altitude)
    count, layers = resistivity.shape
    data = np.empty((count, len(system.gates)))
    derivatives = np.empty((count if jacobian else 0, len(system.gates), layers + 1))
    modeller = modeller_for(system)

    def model(rows: slice) -> None:
        values = modeller.respond(resistivity[rows], thickness, altitude[rows], jacobian)
        data[rows] = values[:, 0]
        if jacobian:
            derivatives[rows] = values[:, 1:].transpose(0, 2, 1)

    in_chunks(model, count, CHUNK)
    return (data, derivatives) if jacobian else data


def altitude_range(system: System) -> tuple[float, float]:
    """The loop heights in m that can be modelled; a receiver below the loop raises the first."""
    return ALTITUDE_RANGE[0] + max(system.receiver[2], 0.0), ALTITUDE_RANGE[1]


def checked_earths(
    system: System, resistivity: ArrayLike, thickness: ArrayLike, altitude: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The arguments as arrays, refused unless they fit together and can be modelled accurately."""
    if not isinstance(system, System):
        raise InputError(f"system must come from read_system, not be a {type(system).__name__}.")
    resistivity, thickness, altitude = (
        np.array(values, dtype=float, order="C") for values in (resistivity, thickness, altitude)
    )
    if resistivity.ndim != 2 or resistivity.shape[1] == 0:
        raise InputError(f"resistivity must be (soundings, layers), not {resistivity.shape}.")
    count, layers = resistivity.shape
    for name, values, shape in (
        ("thickness", thickness, (layers - 1,)),
        ("altitude", altitude, (count,)),
    ):
        if values.shape != shape:
            raise InputError(
                f"{name} must have the shape {shape} to go with resistivity's "
                f"{resistivity.shape}, not {values.shape}."
            )
    for name, values, (low, high), unit in (
        ("resistivity", resistivity, RESISTIVITY_RANGE, "ohm m"),
        ("thickness", thickness, (1e-6, 1e5), "m"),
        ("altitude", altitude, altitude_range(system), "m"),
    ):
        outside = ~((values >= low * (1 - ROUNDING)) & (values <= high * (1 + ROUNDING)))
        if outside.any():
            index = tuple(np.argwhere(outside)[0].tolist())
            raise InputError(
                f"{name}{list(index)} is {values[index]:g} {unit}. The forward model is accurate "
                f"from {low:g} to {high:g} {unit}: give a value in that range."
            )
    return resistivity, thickness, altitude


def thickness_of(thickness: Floats, chosen: Flags) -> Floats:
    """That of the chosen earths, whether all share one or each has its own."""
    return thickness[chosen] if thickness.ndim == 2 else thickness


class Modeller:
    """A system made ready for modelling. It checks nothing and uses the calling thread alone."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._last_gate = max(gate.close for gate in system.gates)
        self.lowest_altitude = altitude_range(system)[0]
        self._reach = loop_reach(system)
        self._ordinary = ordinary_grids(system)

    def respond(
        self, resistivity: Floats, thickness: Floats, altitude: Floats, derivatives: bool
    ) -> Floats:
        """(soundings, rows, gates): the data, then any derivatives in the order of ``forward``.

        A ``thickness`` of (soundings, layers - 1) is each earth's own, and the derivatives by its
        logarithms then come before the altitude's.
        """
        conductivity = 1 / resistivity
        height = 2 * altitude - self._system.receiver[2]
        extreme = self._is_extreme(conductivity, height)
        free = thickness.shape[1] if thickness.ndim == 2 else 0
        rows = resistivity.shape[1] + free + 2 if derivatives else 1
        if not extreme.any():
            return self._respond_on(self._ordinary, conductivity, thickness, height, rows)
        values = np.empty((len(resistivity), rows, len(self._system.gates)))
        for grids, chosen in ((self._ordinary, ~extreme), (self._dense, extreme)):
            if chosen.any():
                earths = (conductivity[chosen], thickness_of(thickness, chosen), height[chosen])
                values[chosen] = self._respond_on(grids, *earths, rows)
        return values

    def _respond_on(
        self, grids: Grids, conductivity: Floats, thickness: Floats, height: Floats, rows: int
    ) -> Floats:
        transform, lattice = grids.transform, grids.lattice
        first, stop = windows(lattice, conductivity, thickness, height, self._last_gate)
        values = np.empty((len(height), rows, len(transform.matrix)))
        nodes = (first, stop, lattice.nodes, lattice.weights)
        thickness = np.ascontiguousarray(np.atleast_2d(thickness))
        spectra(conductivity, thickness, height, *nodes, transform.frequencies, values)
        # A stack of small products, not one large: BLAS would bring threads of its own to that.
        return values @ transform.matrix

    def _is_extreme(self, conductivity: Floats, height: Floats) -> Flags:
        diffusion_time = mu_0 * conductivity.max(axis=1) * height**2
        return (
            (conductivity[:, -1] < 1 / RESISTIVE_BASEMENT)
            | (diffusion_time > SLOW_DIFFUSION * self._last_gate)
            | (height < LOW_FLIGHT * self._reach)
        )

    @cached_property
    def _dense(self) -> Grids:
        lowest = 2 * self.lowest_altitude - self._system.receiver[2]
        return dense_grids(self._system, lowest)


@lru_cache(maxsize=16)
def modeller_for(system: System) -> Modeller:
    """The system's modeller. Preparing one takes a fraction of a second, so they are kept."""
    if any(len(moment.responses) > 1 for moment in system.moments):
        raise InputError(
            f"The system '{system.description}' has responses for several periods. Read it with "
            "just the .sr2 file that was valid for these soundings."
        )
    return Modeller(system)
