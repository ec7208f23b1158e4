"""What the lasers and magnetometers record, and the noise in the voltages."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from aemcore.core.system import Position, System
from aemcore.core.tables import Flags, Floats
from aemcore.physics.igrf import reference_field
from aemcore.simulation.earth import CRS, Block, RandomField, stream, to_grid, wander
from aemcore.simulation.flight import FIRST_TAKE_OFF, PlannedLine, Track

ALTIMETERS = ((12.94, 1.79, -0.12), (12.94, -1.79, -0.12))  # for a system that places none
STAND_SIZE = 800.0  # m, the wavelength of the forest's pattern
TREE_HEIGHT = 18.0  # m
INTERCEPTED = 0.7  # the share of shots over forest that come back from a tree
LOWEST_BRANCH = 0.2  # of the tree's height
RANGE_NOISE = 0.12  # m
NO_RETURN = 0.01  # the share of shots that are lost

NOISE_AT_1MS = {"LM": 2e-13, "HM": 6e-15}  # V/(A m^4), falling as t^-0.5
GATE_JITTER = 0.01  # relative, in each gate alone
GAIN_JITTER = 0.005  # relative, in a whole record
TURN_FLEX = 0.25  # relative: the frame bends in a turn, which no tilt correction undoes
SFERIC_RATE = 0.01  # the share of records that a sferic hits
SFERIC_SIZE = 25.0  # times the background noise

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


class Forest:
    """Stands of trees that cover a given share of the ground."""

    def __init__(self, seed: int, share: float) -> None:
        self._pattern = RandomField.draw(stream(seed, "forest"), STAND_SIZE)
        self._edge = NormalDist().inv_cdf(1 - share) if share else np.inf

    def covers(self, easting: Floats, northing: Floats) -> Flags:
        return self._pattern(easting, northing) > self._edge


def laser_ranges(
    track: Track, altimeters: tuple[Position, ...], wooded: Flags, noise: float, random: Generator
) -> Floats:
    """(records, altimeters): the slant range in m, or NaN for a shot with no return."""
    attitude = Rotation.from_euler("YX", np.column_stack([track.pitch, track.roll]), degrees=True)
    downward = attitude.as_matrix()[:, 2, :]  # of each of the frame's axes
    height = track.altitude[:, None] - downward @ np.transpose(altimeters)
    hits_tree = wooded[:, None] & (random.random(height.shape) < INTERCEPTED)
    height -= hits_tree * TREE_HEIGHT * random.uniform(LOWEST_BRANCH, 1.0, height.shape)
    ranges = height / downward[:, 2:] + noise * RANGE_NOISE * random.standard_normal(height.shape)
    return np.where(random.random(height.shape) < NO_RETURN * min(noise, 1.0), np.nan, ranges)


def background(system: System) -> Floats:
    """The standard deviation of the additive noise in each gate, in V/(A m^4)."""
    levels = [NOISE_AT_1MS[moment.name] for moment in system.moments for _ in moment.gates]
    return np.array(levels) / np.sqrt(np.maximum(system.gate_times, 1e-6) / 1e-3)


def add_noise(
    system: System, data: Floats, turning: Floats, level: float, random: Generator
) -> tuple[Floats, Floats]:
    """The noisy data, and the standard deviation that a contractor would state for them."""
    floor = background(system)
    std = level * np.hypot(floor, GATE_JITTER * data)
    gain = 1 + level * (GAIN_JITTER * random.standard_normal(len(data)) - TURN_FLEX * turning**2)
    noisy = gain[:, None] * data + std * random.standard_normal(data.shape)
    for columns in system.columns.values():
        struck = random.random(len(data)) < SFERIC_RATE
        spikes = SFERIC_SIZE * floor[columns] * random.standard_normal(noisy[struck, columns].shape)
        noisy[struck, columns] += level * spikes
    return noisy, std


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
        spans = [p.start_time + np.arange(-BASE_LEAD, p.duration + BASE_LEAD) for p in lines]
        time = np.unique(np.concatenate(spans).round())
        return time, BASE_CONSTANT + self._variation(time) + self._errors(len(time), BASE_NOISE, 0)

    def _variation(self, time: Floats) -> Floats:
        random, seconds = stream(self._seed, "diurnal"), time - FIRST_TAKE_OFF
        return np.sum([size * wander(random, seconds, span) for size, span in VARIATIONS], axis=0)

    def _errors(self, count: int, noise: float, line: int) -> Floats:
        random = stream(self._seed, "magnetometer", line)
        size = np.where(random.random(count) < SPIKE_RATE, SPIKE_SIZE, noise)
        return self._noise * size * random.standard_normal(count)
