"""Man-made conductors, and what they add to the voltages.

Each is a circuit that the transmitter excites: a grounded one (galvanic) decays exponentially, and
an insulated one (capacitive) rings. These are plausible shapes, not solutions for a real wire.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator

from aemcore.core.system import System
from aemcore.core.tables import Floats
from aemcore.simulation.earth import Block, stream, to_grid
from aemcore.simulation.flight import CLEARANCE

LENGTH = 1500.0  # m
SKEW = 30.0  # degrees from square to the flight lines, at most
DECAY_TIME = {"galvanic": (1e-4, 1.2e-3), "capacitive": (4e-5, 4e-4)}  # s
CYCLES_PER_DECAY = (0.5, 1.5)
STRENGTH = (0.8, 4.0)  # overhead, over a typical ground's response, one decay time after turn-off
TYPICAL_GROUND_AT_1MS, TYPICAL_SLOPE = 1.2e-12, -1.9  # V/(A m^4), and the power of time
SPREAD = (30.0, 70.0)  # m: the circuit's own size, which widens its footprint
FALL_OFF = (2.0, 3.0)  # the power of the squared distance
HUM = 40.0  # the monitor's reading over a live line, where the background is 1


@dataclass(frozen=True, kw_only=True)
class Installation:
    """A straight power line, fence or cable."""

    kind: str  # "galvanic" or "capacitive"
    route: shapely.LineString
    mapped: bool  # whether the GIS layer shows it
    live: bool  # whether the power-line monitor hears it
    amplitude: float  # V/(A m^4) overhead, at the end of turn-off
    rate: complex  # 1/s: the response is the real part of exp(i phase - rate t)
    phase: float
    spread: float
    fall_off: float

    def decay(self, system: System) -> Floats:
        """Its response overhead, averaged over each gate. It is zero within the ramp."""
        windows = [
            (gate.open - moment.waveform.times[-1], gate.close - moment.waveform.times[-1])
            for moment in system.moments
            for gate in moment.gates
        ]
        opens, closes = np.transpose(windows)
        at_open, at_close = np.exp(1j * self.phase - self.rate * np.maximum([opens, closes], 0.0))
        return self.amplitude * ((at_open - at_close) / (self.rate * (closes - opens))).real

    def footprint(self, distance: Floats, altitude: Floats) -> Floats:
        """Its strength at a horizontal distance and a height: 1 overhead at the planned height."""
        overhead = CLEARANCE**2 + self.spread**2
        return (overhead / (altitude**2 + self.spread**2 + distance**2)) ** self.fall_off


def place_installations(block: Block, per_km: float, seed: int) -> list[Installation]:
    """Installations of both kinds, spread over the block. Every third one is not mapped."""
    random = stream(seed, "installations")
    strips = max(1, round(block.width / LENGTH))
    in_strip = int(np.ceil(per_km * block.length / 1000))
    installations: list[Installation] = []
    for strip in range(strips):
        for slot in range(in_strip):
            along = block.length * (slot + random.uniform(0.25, 0.75)) / in_strip
            route = _route(along, block.width * (strip + 0.5) / strips, random)
            installations.append(_draw(len(installations), route, random))
    return installations


def coupled_response(
    installations: list[Installation],
    system: System,
    easting: Floats,
    northing: Floats,
    altitude: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Along a track: the added voltages, the added hum, and the distance to the nearest source."""
    voltages = np.zeros((len(easting), len(system.gates)))
    hum = np.zeros(len(easting))
    nearest = np.full(len(easting), np.inf)
    points = shapely.points(easting, northing)
    track = shapely.LineString([points[0], points[-1]])
    for installation in installations:
        if installation.route.distance(track) > LENGTH:
            continue
        distance = shapely.distance(points, installation.route)
        footprint = installation.footprint(distance, altitude)
        voltages += footprint[:, None] * installation.decay(system)
        hum += HUM * installation.live * footprint
        nearest = np.minimum(nearest, distance)
    return voltages, hum, nearest


def _route(along: float, across: float, random: Generator) -> shapely.LineString:
    ends = np.array([-LENGTH, LENGTH]) / 2
    lean = np.tan(np.radians(random.uniform(-SKEW, SKEW)))
    return shapely.LineString(np.column_stack(to_grid(along + lean * ends, across + ends)))


def _draw(index: int, route: shapely.LineString, random: Generator) -> Installation:
    kind = "capacitive" if index % 2 else "galvanic"
    decay_time = float(np.exp(random.uniform(*np.log(DECAY_TIME[kind]))))
    rings = kind == "capacitive"
    ground = TYPICAL_GROUND_AT_1MS * (decay_time / 1e-3) ** TYPICAL_SLOPE
    return Installation(
        kind=kind,
        route=route,
        mapped=index % 3 != 1,
        live=index % 4 == 0,
        amplitude=np.e * ground * float(np.exp(random.uniform(*np.log(STRENGTH)))),
        rate=complex(1, 2 * np.pi * rings * random.uniform(*CYCLES_PER_DECAY)) / decay_time,
        phase=rings * random.uniform(0, 2 * np.pi),
        spread=random.uniform(*SPREAD),
        fall_off=random.uniform(*FALL_OFF),
    )
