"""Models each sounding with the instrument as it was flown: its attitude, and its response then."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.flown import flown_systems, flown_with
from aemcore.core.system import LARGEST_TILT, Moment, System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.physics.attitude import Attitude, levelness
from aemcore.physics.modeller import Modeller, Quadrature, integrate, modeller_for, thickness_of
from aemcore.physics.transform import Transform
from aemcore.physics.wavenumbers import Component


class Instruments:
    """One coil of the instrument at each sounding. Without soundings, a level one serves all."""

    def __init__(
        self, system: System, soundings: Soundings | None = None, component: Component = "Z"
    ) -> None:
        time = np.zeros(1) if soundings is None else soundings.time
        index = np.zeros(1) if soundings is None else flown_with(system, soundings.data)
        self.period = np.zeros(len(time), dtype=np.int64)
        self.modellers: list[Modeller] = []
        self.gates: list[Flags] = []  # those of a joint system that each modeller gives
        every = flown_systems(system)
        for number, flown in enumerate(every):
            # A system without this coil borrows another's modeller, and takes none of its gates.
            own = next(one.system for one in (flown, *every) if one.system.moments)
            rows = index == number
            choices = [_valid_response(m, time[rows]) for m in flown.system.moments]
            none = np.zeros((rows.sum(), len(own.moments)), dtype=np.int64)
            chosen = np.column_stack(choices) if choices else none
            periods, period = np.unique(chosen, axis=0, return_inverse=True)
            self.period[rows] = len(self.modellers) + period
            for responses in periods.tolist():
                self.modellers.append(modeller_for(own.with_responses(tuple(responses)), component))
                self.gates.append(flown.gates)
        self.attitude = None if soundings is None else attitude_of(soundings, component)

    def respond(
        self,
        rows: slice | Integers,
        resistivity: Floats,
        thickness: Floats,
        altitude: Floats,
        derivatives: bool,
    ) -> Floats:
        """As ``Modeller.respond``, for earths that belong to the soundings ``rows``."""
        earths = (1 / resistivity, thickness)
        return integrate(self.quadratures(rows, *earths, altitude), *earths, derivatives)

    def differentiate(
        self,
        rows: slice | Integers,
        resistivity: Floats,
        thickness: Floats,
        altitude: Floats,
        allowed: Callable[[Floats], Floats],
    ) -> Floats:
        """As ``respond`` with derivatives, but in single precision wherever that is enough.

        ``allowed`` turns the data into the errors that they may have.
        """
        earths = (1 / resistivity, thickness)
        rounding = np.empty((len(altitude), len(self.gates[0])))
        values = integrate(self.quadratures(rows, *earths, altitude), *earths, True, rounding)
        again = np.flatnonzero(~(rounding <= allowed(values[:, 0])).all(axis=1))
        if len(again):
            own = again + (rows.start or 0) if isinstance(rows, slice) else rows[again]
            given = (resistivity[again], thickness_of(thickness, again), altitude[again])
            values[again] = self.respond(own, *given, derivatives=True)
        return values

    def quadratures(
        self,
        rows: slice | Integers,
        conductivity: Floats,
        thickness: Floats,
        altitude: Floats,
        attitude: Attitude | None = None,
        by_pitch: bool = False,
    ) -> Iterator[Quadrature]:
        """What any kernel needs to model these earths. Each earth is in one of them.

        An ``attitude`` for the ``rows`` takes the place of the measured one.
        """
        if attitude is None and self.attitude is not None:
            attitude = self.attitude.take(rows)
        if len(self.modellers) == 1 and self.gates[0].all():
            earths = (conductivity, thickness, altitude)
            yield from self.modellers[0].quadratures(*earths, attitude, by_pitch)
            return
        period = self.period[rows]
        for index in np.unique(period):
            own = np.flatnonzero(period == index)
            earths = (conductivity[own], thickness_of(thickness, own), altitude[own])
            tilt = None if attitude is None else attitude.take(own)
            for quadrature in self.modellers[index].quadratures(*earths, tilt, by_pitch):
                transform = _among(quadrature.transform, self.gates[index])
                yield replace(quadrature, rows=own[quadrature.rows], transform=transform)


def _among(transform: Transform, gates: Flags) -> Transform:
    """One that gives zero at the gates of other systems."""
    if gates.all():
        return transform
    matrix = np.zeros((len(transform.matrix), len(gates)))
    matrix[:, gates] = transform.matrix[:, : gates.sum()]
    return replace(transform, matrix=matrix)


def attitude_of(soundings: Soundings, component: Component = "Z") -> Attitude | None:
    """None where the frame is taken as level.

    Tilt beyond the modelled range is left to processing's correction, which the data carry.
    """
    if soundings.pitch is None or soundings.roll is None:
        return None
    pitch, roll = np.clip([soundings.pitch, soundings.roll], -LARGEST_TILT, LARGEST_TILT)
    gain = levelness(pitch, roll) ** -2 if component == "Z" else None
    return Attitude(pitch=pitch, roll=roll, shift=soundings.receiver_shift, gain=gain)


def _valid_response(moment: Moment, time: Floats) -> Integers:
    """The index of each sounding's response. A single one serves the whole survey."""
    chosen = np.full(len(time), 0 if len(moment.responses) <= 1 else -1)
    if len(moment.responses) > 1:
        # Where periods overlap, the one that began last holds.
        for index, response in sorted(enumerate(moment.responses), key=lambda item: item[1].begin):
            chosen[(time >= response.begin) & (time <= response.end)] = index
    if (chosen < 0).any():
        flown = time[chosen < 0][0]
        when = (
            f"at {datetime.fromtimestamp(flown, UTC):%F %T} UTC" if flown > 0 else "without dates"
        )
        raise InputError(
            f"No .sr2 file is valid for the {moment.name} of {(chosen < 0).sum()} soundings, the "
            f"first of them flown {when}. Add that period's file to `system_response`, and check "
            "the time column in `data.columns`."
        )
    return chosen
