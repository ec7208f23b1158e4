"""The description of an airborne TEM instrument.

Positions are metres from the loop's centre: x forward, y starboard, z down. Times are seconds from
the start of turn-off. The records hold tuples, so that they hash and serialise as JSON.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Position = tuple[float, float, float]

ALTITUDE_RANGE = (5.0, 500.0)  # m, of the loop and, at the low end, of the receiver
LARGEST_TILT = 30.0  # degrees, of pitch and of roll


@dataclass(frozen=True)
class LowPass:
    """One filter stage: 1 / (1 + x), or 1 / (1 + 2 damping x + x^2), with x = i f / cutoff."""

    cutoff: float  # Hz
    damping: float | None = None


@dataclass(frozen=True)
class Waveform:
    """One positive pulse of unit peak current, piecewise linear, and the pulses before it.

    Those are an endless train of its copies, unless ``earlier`` stands for them all.
    """

    times: tuple[float, ...]
    current: tuple[float, ...]
    spacing: float  # s from one pulse to the next
    signs: tuple[int, ...] = (1, -1)  # of this pulse and those before it, repeating
    earlier: tuple[tuple[float, float], ...] = ()  # time and current


@dataclass(frozen=True)
class Gate:
    """A time window, with the channel's delay and time shift added."""

    number: int  # from 1, as in the system file
    centre: float
    open: float
    close: float


@dataclass(frozen=True)
class MeasuredResponse:
    """A system response: the second time derivative (1/s^2) of the filtered unit current."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    begin: float  # validity, in s since 1970 UTC
    end: float


@dataclass(frozen=True, kw_only=True)
class Moment:
    """One transmitter moment, as one receiver component records it."""

    name: str  # "LM" or "HM"; in a joint system with its member's number, as "LM2"
    channel: int  # N of [ChannelN]
    gates: tuple[Gate, ...]  # those past RemoveInitialGates
    waveform: Waveform
    coil_filters: tuple[LowPass, ...] = ()  # before the front gate
    receiver_filters: tuple[LowPass, ...] = ()  # after it
    front_gate: float | None = None  # when it opens, if it applies to this moment
    uniform_std: float = 0.03  # relative
    gate_factor: float = 1.0
    removed_from: int | None = None  # the number of the first late gate whose data are not used
    responses: tuple[MeasuredResponse, ...] = ()  # if any, they replace waveform and filters

    @property
    def kind(self) -> str:
        """LM or HM."""
        return self.name[:2]

    @property
    def segment(self) -> int:
        """Workbench's number for the moment: 1 for LM and 2 for HM."""
        return 1 if self.kind == "LM" else 2


@dataclass(frozen=True)
class Member:
    """One of the systems that a joint one is made of: see ``aemcore.core.flown``."""

    frame: "System"  # whose moments the joint system holds
    lines: tuple[int, ...] = ()
    antenna: Position | None = None  # where on the frame its positions were taken, if by GPS
    columns: tuple[int, int] = (0, 0)  # the start and the stop of its Z gates in the survey's data


@dataclass(frozen=True, kw_only=True)
class System:
    """An instrument. Arrays over gates hold those of ``moments``, one moment after another."""

    description: str
    loop: tuple[tuple[float, float], ...]  # corners
    receiver: Position  # of the Z coil
    moments: tuple[Moment, ...]  # the Z channels, in file order
    x_moments: tuple[Moment, ...] = ()  # the X channels
    x_receiver: Position | None = None  # of the X coil, if it is not at the Z coil
    gps: tuple[Position, ...] = ()
    altimeters: tuple[Position, ...] = ()
    members: tuple[Member, ...] = ()  # if any, each has a geometry of its own

    @property
    def loop_area(self) -> float:
        """In m^2."""
        edges = zip(self.loop, self.loop[1:] + self.loop[:1], strict=True)
        return abs(sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in edges)) / 2

    @property
    def gates(self) -> tuple[Gate, ...]:
        return tuple(gate for moment in self.moments for gate in moment.gates)

    @property
    def gate_times(self) -> NDArray[np.float64]:
        """The centre of every gate, in s."""
        return np.array([gate.centre for gate in self.gates])

    @property
    def columns(self) -> dict[str, slice]:
        """Where each moment's gates lie in an array over all gates."""
        ends = np.cumsum([len(moment.gates) for moment in self.moments]).tolist()
        return {
            moment.name: slice(end - len(moment.gates), end)
            for moment, end in zip(self.moments, ends, strict=True)
        }

    @property
    def in_ramp(self) -> NDArray[np.bool_]:
        """Which gates open before the current has reached zero."""
        return np.array(
            [
                gate.open < moment.waveform.times[-1]
                for moment in self.moments
                for gate in moment.gates
            ]
        )

    @property
    def x_coil(self) -> "System":
        """The instrument with its X channels and their coil in place of Z's."""
        members = tuple(replace(member, frame=member.frame.x_coil) for member in self.members)
        receiver = self.x_receiver or self.receiver
        return replace(self, moments=self.x_moments, receiver=receiver, members=members)

    @property
    def beside_x(self) -> NDArray[np.int64]:
        """For each X gate, the Z gate nearest in time: of its own moment, if that has Z."""
        columns, times, beside = self.columns, self.gate_times, []
        for moment in self.x_moments:
            own = np.arange(len(times))[columns.get(moment.name, slice(None))]
            beside += [own[np.abs(times[own] - gate.centre).argmin()] for gate in moment.gates]
        return np.array(beside, dtype=np.int64)

    def with_responses(self, chosen: tuple[int, ...]) -> "System":
        """Keep one measured response of each moment that has any, given by its index."""
        moments = tuple(
            replace(moment, responses=moment.responses[index : index + 1])
            for moment, index in zip(self.moments, chosen, strict=True)
        )
        return replace(self, moments=moments)
