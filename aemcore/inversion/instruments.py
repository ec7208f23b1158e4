"""Models each sounding with the instrument as it was flown: its attitude, and its response then."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.flown import coil_of, flown_systems, flown_with
from aemcore.core.system import LARGEST_TILT, Channel, Component, System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.inversion.parameters import Values
from aemcore.physics.attitude import Attitude, levelness
from aemcore.physics.modeller import Modeller, Quadrature, integrate, modeller_for, thickness_of
from aemcore.physics.polarised import Dispersion, respond_polarised
from aemcore.physics.transform import Transform

Rows = slice | Integers
Allowance = Callable[[Floats], Floats]  # turns data into the errors that they may have


@dataclass(frozen=True, eq=False)
class Scene:
    """The ground under some soundings, and where the frame was above it."""

    resistivity: Floats  # (soundings, layers), ohm m
    thickness: Floats  # m: (layers - 1,) if all share them, else (soundings, layers - 1)
    altitude: Floats  # m
    dispersion: Dispersion | None = None
    pitch: Floats | None = None  # degrees, in place of the measured one

    def take(self, rows: Rows) -> "Scene":
        return Scene(
            self.resistivity[rows],
            thickness_of(self.thickness, rows),
            self.altitude[rows],
            None if self.dispersion is None else self.dispersion.take(rows),
            None if self.pitch is None else self.pitch[rows],
        )


@dataclass(frozen=True, eq=False)
class Coil:
    """One receiver coil of one system, during one period of its measured responses."""

    component: Component
    modeller: Modeller
    gates: Flags  # its own, on the survey's axis
    soundings: Flags  # those that it recorded

    def recorded(self, rows: Rows, count: int) -> Integers:
        """Which of ``count`` soundings, the ``rows``, are its own. A lone flag stands for all."""
        return np.flatnonzero(self.soundings[rows]) if len(self.soundings) > 1 else np.arange(count)


class Instruments:
    """The coils at each sounding. Without soundings, level ones serve all.

    The gates of other coils than those of ``components`` are given zero.
    """

    def __init__(
        self,
        system: System,
        soundings: Soundings | None = None,
        components: Sequence[Component] = ("Z", "X"),
    ) -> None:
        self.gates, self.coils = len(system.gates), []
        self.attitude = None if soundings is None else attitude_of(soundings)
        time = np.zeros(1) if soundings is None else soundings.time
        index = np.zeros(1) if soundings is None else flown_with(system, soundings.line)
        for number, flown in enumerate(flown_systems(system)):
            for component in (c for c in flown.system.components if c in components):
                own, rows = coil_of(flown.system, component).system, index == number
                gates = flown.gates & system.gates_of(component)
                chosen = np.full((len(time), len(own.channels)), -1)
                chosen[rows] = np.transpose([_valid(one, time[rows]) for one in own.channels])
                for period in np.unique(chosen[rows], axis=0).tolist():
                    modeller = modeller_for(own.with_responses(tuple(period)), component)
                    self.coils.append(
                        Coil(component, modeller, gates, (chosen == period).all(axis=1))
                    )

    def respond(
        self, rows: Rows, scene: Scene, derivatives: bool, allowed: Allowance | None = None
    ) -> Floats:
        """As ``Modeller.respond`` or ``respond_polarised``, for the soundings ``rows``.

        With ``allowed`` plain ground is modelled in single precision, wherever that is enough.
        """
        if allowed is None or scene.dispersion is not None:
            return self._integrate(rows, scene, derivatives)
        earths = (1 / scene.resistivity, scene.thickness)
        rounding = np.zeros((len(scene.altitude), self.gates))
        values = integrate(self._quadratures(rows, scene), *earths, derivatives, rounding)
        again = np.flatnonzero(~(rounding <= allowed(values[:, 0])).all(axis=1))
        if len(again):
            values[again] = self.respond(_among_rows(rows, again), scene.take(again), derivatives)
        return values

    def by_pitch(self, rows: Rows, scene: Scene) -> Floats:
        """(soundings, 1, gates): the derivative by the ``scene``'s pitch in degrees."""
        return self._integrate(rows, scene, derivatives=False, by_pitch=True)

    def _integrate(
        self, rows: Rows, scene: Scene, derivatives: bool, by_pitch: bool = False
    ) -> Floats:
        if scene.dispersion is None:
            sums = self._quadratures(rows, scene, by_pitch)
            return integrate(sums, 1 / scene.resistivity, scene.thickness, derivatives)

        def graded(phase: float, own: Integers) -> Iterator[Quadrature]:
            return self._quadratures(_among_rows(rows, own), scene.take(own), by_pitch, phase)

        earths = (scene.resistivity, scene.thickness, scene.dispersion)
        return respond_polarised(graded, *earths, derivatives)

    def _quadratures(
        self, rows: Rows, scene: Scene, by_pitch: bool = False, phase: float = 0.0
    ) -> Iterator[Quadrature]:
        """What any kernel needs for the scene. A sounding is in one for each of its coils."""
        attitude = None if self.attitude is None else self.attitude.take(rows)
        if scene.pitch is not None:
            level = Attitude(pitch=scene.pitch, roll=np.zeros_like(scene.pitch))
            attitude = level if attitude is None else replace(attitude, pitch=scene.pitch)
        for coil in self.coils:
            if not len(own := coil.recorded(rows, len(scene.altitude))):
                continue
            part, tilt = scene.take(own), None if attitude is None else attitude.take(own)
            if tilt is not None and coil.component != "Z":  # processing corrects Z alone
                tilt = replace(tilt, gain=None)
            modeller = coil.modeller.graded(phase) if phase else coil.modeller
            earths = (1 / part.resistivity, part.thickness, part.altitude)
            for sums in modeller.quadratures(*earths, tilt, by_pitch):
                yield replace(
                    sums, rows=own[sums.rows], transform=_among(sums.transform, coil.gates)
                )


class Forward:
    """The data of soundings as a function of named values. What is not given is as measured."""

    def __init__(
        self,
        system: System,
        soundings: Soundings,
        thickness: Floats,
        components: Sequence[Component] = ("Z", "X"),
    ) -> None:
        """``thickness`` is that of the survey's fixed layers, in m."""
        self.system, self.soundings, self.thickness = system, soundings, thickness
        self.components, self.instruments = components, Instruments(system, soundings, components)
        attitude = self.instruments.attitude
        pitch = np.zeros(len(soundings)) if attitude is None else attitude.pitch
        self.measured: Values = {"altitude": soundings.altitude, "pitch": pitch}

    def take(self, rows: Integers) -> "Forward":
        return type(self)(self.system, self.soundings.take(rows), self.thickness, self.components)

    def scene(self, rows: Rows, values: Values) -> Scene:
        dispersion = None
        if "phase" in values:
            dispersion = Dispersion.of_phase(values["phase"], values["centre"], values["exponent"])
        return Scene(
            values["resistivity"],
            values.get("thickness", self.thickness),
            values.get("altitude", self.soundings.altitude[rows]),
            dispersion,
            values.get("pitch"),
        )

    def predict(self, rows: Rows, values: Values) -> Floats:
        return self.instruments.respond(rows, self.scene(rows, values), False)[:, 0]

    def differentiate(
        self, rows: Rows, values: Values, allowed: Allowance | None = None
    ) -> tuple[Floats, Values]:
        """The data, and their derivatives (soundings, size, gates) by each of the ``values``.

        Those are by their logarithms, but for the pitch.
        """
        scene = self.scene(rows, values)
        found = self.instruments.respond(rows, scene, True, allowed)
        layers, free = scene.resistivity.shape[1], scene.thickness.ndim == 2
        sizes = {"data": 1, "resistivity": layers, "thickness": free * (layers - 1), "altitude": 1}
        sizes |= {"phase": layers, "centre": 1, "exponent": 1}
        by = dict(
            zip(sizes, np.split(found, np.cumsum([*sizes.values()])[:-1], axis=1), strict=True)
        )
        by["altitude"] *= scene.altitude[:, None, None]
        if scene.dispersion is not None:
            exponent = scene.dispersion.exponent[:, :, None]
            by["phase"] *= scene.dispersion.strength[:, :, None]
            # At a given phase, the strength falls as the exponent grows.
            falling = by["phase"].sum(axis=1, keepdims=True) / np.sinc(exponent / 2)
            by["exponent"] = exponent * by["exponent"] - falling
        if scene.pitch is not None:
            by["pitch"] = self.instruments.by_pitch(rows, scene)
        return by.pop("data")[:, 0], by


def _among_rows(rows: Rows, chosen: Integers) -> Integers:
    return chosen + (rows.start or 0) if isinstance(rows, slice) else rows[chosen]


def _among(transform: Transform, gates: Flags) -> Transform:
    """One that gives zero at the gates of other coils."""
    if gates.all():
        return transform
    matrix = np.zeros((len(transform.matrix), len(gates)))
    matrix[:, gates] = transform.matrix
    return replace(transform, matrix=matrix)


def attitude_of(soundings: Soundings) -> Attitude | None:
    """None where the frame is taken as level.

    Tilt beyond the modelled range is left to processing's correction, which the data carry.
    """
    if soundings.pitch is None or soundings.roll is None:
        return None
    pitch, roll = np.clip([soundings.pitch, soundings.roll], -LARGEST_TILT, LARGEST_TILT)
    gain = levelness(pitch, roll) ** -2
    return Attitude(pitch=pitch, roll=roll, shift=soundings.receiver_shift, gain=gain)


def _valid(channel: Channel, time: Floats) -> Integers:
    """The index of each sounding's response. A single one serves the whole survey."""
    chosen = np.full(len(time), 0 if len(channel.responses) <= 1 else -1)
    if len(channel.responses) > 1:
        # Where periods overlap, the one that began last holds.
        for index, response in sorted(enumerate(channel.responses), key=lambda item: item[1].begin):
            chosen[(time >= response.begin) & (time <= response.end)] = index
    if (chosen < 0).any():
        flown = time[chosen < 0][0]
        when = (
            f"at {datetime.fromtimestamp(flown, UTC):%F %T} UTC" if flown > 0 else "without dates"
        )
        raise InputError(
            f"No .sr2 file is valid for the {channel.name} of {(chosen < 0).sum()} soundings, the "
            f"first of them flown {when}. Add that period's file to `system_response`, and check "
            "the time column in `data.columns`."
        )
    return chosen
