"""The flight plan, and the path that the frame takes along one of its lines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from aemcore.config.simulation import Simulation
from aemcore.core.tables import Floats, Located
from aemcore.simulation.earth import Earth, stream, to_grid, wander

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
