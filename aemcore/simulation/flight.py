"""The flight: its plan, the track that the frame takes, and what its sensors make of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from aemcore.config.simulation import Simulation
from aemcore.core.system import Position, System
from aemcore.core.tables import Flags, Floats, Located
from aemcore.physics.igrf import reference_field
from aemcore.simulation.earth import CRS, Block, Earth, RandomField, stream, to_grid, wander

RECORD_INTERVAL = 0.2  # s
SPEED = 84 / 3.6  # m/s
CLEARANCE = 40.0  # m
FIRST_LINE, LINE_STEP = 100101, 100
FIRST_TAKE_OFF = datetime(2020, 1, 27, 20, tzinfo=UTC).timestamp()
FLIGHT_DURATION, FLIGHT_INTERVAL, BETWEEN_LINES = 3 * 3600.0, 86400.0, 90.0  # s

FIRST_TIE, FIRST_REPEAT, FIRST_HIGH_LEVEL = 900101, 912001, 913001
TIE_OVERSHOOT, CHECK_LENGTH, HIGH_CLEARANCE = 250.0, 1500.0, 1000.0  # m

# What is left of the turn at each end of a line.
TURN_DURATION, TURN_ANGLE, TURN_BANK, TURN_CLIMB = 3.0, 30.0, 18.0, 6.0  # s, degrees, degrees, m

# The standard deviation and the period in s of each slow motion.
SURGE = (12.0, 90.0)  # m along the line
DRIFT = (6.0, 70.0)  # m across it
HEAVE = (3.5, 40.0)  # m
PITCHING = (3.0, 18.0)  # degrees
ROLLING = (2.5, 11.0)  # degrees

Place = tuple[float, float]  # easting and northing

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


@dataclass(frozen=True)
class PlannedLine:
    """A straight line to fly."""

    number: int
    start: Place
    end: Place
    flight: int = 1
    start_time: float = FIRST_TAKE_OFF  # s since 1970 UTC
    clearance: float = CLEARANCE
    drift: float = 0.0  # the share by which the receiver's gain changes from start to end

    @property
    def duration(self) -> float:
        """In s."""
        return np.hypot(*np.subtract(self.end, self.start)) / SPEED


@dataclass(frozen=True, kw_only=True, eq=False)
class Track(Located):
    """The true position and attitude of the frame's centre. Angles are in degrees."""

    altitude: Floats
    heading: Floats
    pitch: Floats
    roll: Floats
    turning: Floats  # 0 on the line, rising to 1 at its ends


def plan_lines(settings: Simulation) -> list[PlannedLine]:
    """Parallel lines, flown back and forth, in one flight a day."""
    slot = np.ceil(settings.line_length / SPEED + BETWEEN_LINES)
    lines_per_flight = max(1, int(FLIGHT_DURATION // slot))
    lines = []
    for index in range(settings.lines):
        flight, place = divmod(index, lines_per_flight)
        along = [0.0, settings.line_length][:: -1 if index % 2 else 1]
        ends = _ends(along, 2 * [index * settings.line_spacing])
        time = FIRST_TAKE_OFF + flight * FLIGHT_INTERVAL + place * slot
        lines.append(PlannedLine(FIRST_LINE + LINE_STEP * index, *ends, flight + 1, time))
    flights = lines[-1].flight
    time = FIRST_TAKE_OFF + flights * FLIGHT_INTERVAL
    for line in _further_lines(settings):  # on a flight of their own, after the others
        lines.append(replace(line, flight=flights + 1, start_time=time))
        time += np.ceil(line.duration + BETWEEN_LINES)
    return lines


def _further_lines(settings: Simulation) -> Iterator[PlannedLine]:
    """Tie, repeat and high-level lines."""
    width = (settings.lines - 1) * settings.line_spacing
    for index in range(settings.tie_lines):
        along = settings.line_length * (index + 0.5) / settings.tie_lines
        ends = _ends([along, along], [-TIE_OVERSHOOT, width + TIE_OVERSHOOT])
        yield PlannedLine(FIRST_TIE + LINE_STEP * index, *ends)
    stretch = [0.0, min(CHECK_LENGTH, settings.line_length)]
    for index in range(settings.repeat_lines):
        drift = settings.drift * (index == settings.repeat_lines - 1)
        yield PlannedLine(FIRST_REPEAT + index, *_ends(stretch, [0, 0]), drift=drift)
    for index in range(settings.high_level_lines):
        ends = _ends(stretch, [width / 2, width / 2])
        yield PlannedLine(FIRST_HIGH_LEVEL + index, *ends, clearance=HIGH_CLEARANCE)


def _ends(along: list[float], across: list[float]) -> tuple[Place, Place]:
    start, end = zip(*to_grid(np.array(along), np.array(across)), strict=True)
    return start, end


def fly(line: PlannedLine, earth: Earth, seed: int) -> Track:
    """Fly a line as a pilot would, with a sling load that swings."""
    random = stream(seed, "flight", line.number)
    # Positions are complex numbers, northing + i easting, so that their angle is a bearing.
    start, end = (complex(northing, easting) for easting, northing in (line.start, line.end))
    seconds = np.arange(0.0, abs(end - start) / SPEED, RECORD_INTERVAL)
    surge, drift, heave, pitch, roll = (
        size * wander(random, seconds, period)
        for size, period in (SURGE, DRIFT, HEAVE, PITCHING, ROLLING)
    )
    turning = np.maximum(1 - np.minimum(seconds, seconds[-1] - seconds) / TURN_DURATION, 0.0)
    swerve = np.tan(np.radians(TURN_ANGLE)) * SPEED * TURN_DURATION * turning**2 / 2
    direction = (end - start) / abs(end - start)
    position = start + direction * (SPEED * seconds + surge + 1j * (drift + swerve))
    return Track(
        line=np.full(len(seconds), line.number),
        fid=(line.start_time - FIRST_TAKE_OFF + seconds).round(1).astype(float),
        time=line.start_time + seconds,
        easting=position.imag,
        northing=position.real,
        elevation=earth.elevation(position.imag, position.real),
        altitude=line.clearance + heave + TURN_CLIMB * turning**2,
        heading=np.degrees(np.angle(np.gradient(position))),
        pitch=pitch,
        roll=roll + TURN_BANK * np.sin(np.pi / 2 * turning),
        turning=turning,
    )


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
