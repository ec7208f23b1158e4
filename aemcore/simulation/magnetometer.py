"""The magnetic field of the crust and of the day, and what two magnetometers make of it."""

from collections.abc import Sequence

import numpy as np

from aemcore.magnetics.igrf import reference_field
from aemcore.simulation.block import CRS, Block, to_grid
from aemcore.simulation.flight import FIRST_TAKE_OFF, SPEED, PlannedLine, Track
from aemcore.simulation.randomness import stream, wander
from aemcore.tables import Floats

INCLINATION, DECLINATION = np.radians(-65.0), np.radians(22.0)
BODIES_PER_KM2, BODY_MARGIN = 0.3, 1000.0  # magnetised spheres, also this many m past the block
BODY_LEVELS = (-1100.0, -500.0)  # m above sea level: 730 to 1,330 m below the plain
BODY_PEAKS, PEAK_DISTANCE = (30.0, 120.0), 1000.0  # nT on a sphere's axis, this many m away

VARIATIONS = ((20.0, 6 * 3600.0), (5.0, 900.0), (1.0, 120.0))  # nT and s: the day's disturbances
HEADING_ERROR, LINE_ERROR = 4.0, 1.0  # nT: the frame's own field, and its change between lines
AIR_NOISE, BASE_NOISE = 0.3, 0.5  # nT
SPIKE_RATE, SPIKE_SIZE = 0.003, 80.0  # the share of readings, nT
BASE_CONSTANT = 55_000.0  # nT
BASE_LEAD = 120  # s that the base station runs before and after each line


class Magnetometer:
    """The airborne sensor and the base station, under one sky."""

    def __init__(self, block: Block, seed: int, noise: float) -> None:
        self._seed, self._noise = seed, noise
        random = stream(seed, "crust")
        ends = np.array([block.length, block.width]) + BODY_MARGIN
        count = round(BODIES_PER_KM2 * np.prod(ends + BODY_MARGIN) / 1e6) + 1
        easting, northing = to_grid(*random.uniform(-BODY_MARGIN, ends, (count, 2)).T)
        self._bodies = np.column_stack([easting, northing, random.uniform(*BODY_LEVELS, count)])
        self._moments = random.uniform(*BODY_PEAKS, count) * PEAK_DISTANCE**3 / 2

    def anomaly(self, track: Track) -> Floats:
        """The crust's total-field anomaly at the frame in nT, from induced dipoles."""
        level = np.cos(INCLINATION)
        axis = [level * np.sin(DECLINATION), level * np.cos(DECLINATION), -np.sin(INCLINATION)]
        frame = np.column_stack([track.easting, track.northing, track.elevation + track.altitude])
        total = np.zeros(len(track))
        for body, moment in zip(self._bodies, self._moments, strict=True):
            distance = np.linalg.norm(frame - body, axis=1)
            total += moment * (3 * ((frame - body) @ axis / distance) ** 2 - 1) / distance**3
        return total

    def readings(self, track: Track, anomaly: Floats) -> Floats:
        """What the airborne sensor records along one line, in nT."""
        line = int(track.line[0])
        height = track.elevation + track.altitude
        main = reference_field(CRS, track.time, track.easting, track.northing, height)
        own = HEADING_ERROR * np.sin(np.radians(track.heading))
        own += LINE_ERROR * stream(self._seed, "level", line).standard_normal()
        field = main + anomaly + self._variation(track.time) + self._noise * own
        return field + self._errors(len(track), AIR_NOISE, line)

    def base_station(self, lines: Sequence[PlannedLine]) -> tuple[Floats, Floats]:
        """Time and field, once a second."""
        spans = [
            line.start_time
            + np.arange(
                -BASE_LEAD, np.hypot(*np.subtract(line.end, line.start)) / SPEED + BASE_LEAD
            )
            for line in lines
        ]
        time = np.unique(np.concatenate(spans).round())
        return time, BASE_CONSTANT + self._variation(time) + self._errors(len(time), BASE_NOISE, 0)

    def _variation(self, time: Floats) -> Floats:
        random, seconds = stream(self._seed, "diurnal"), time - FIRST_TAKE_OFF
        return np.sum([size * wander(random, seconds, span) for size, span in VARIATIONS], axis=0)

    def _errors(self, count: int, noise: float, line: int) -> Floats:
        random = stream(self._seed, "magnetometer", line)
        size = np.where(random.random(count) < SPIKE_RATE, SPIKE_SIZE, noise)
        return self._noise * size * random.standard_normal(count)
