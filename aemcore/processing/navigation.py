"""Where the frame was, how it lay, and whether it flew well enough for its data to be used."""

import logging
from dataclasses import dataclass

import numpy as np

from aemcore.config.processing import Navigation
from aemcore.limits import ALTITUDE_RANGE
from aemcore.processing.altitude import frame_altitude
from aemcore.processing.reasons import Reason
from aemcore.processing.series import (
    distance_along,
    fill_gaps,
    near,
    running_mean,
    running_median,
    samples_in,
    typical_step,
)
from aemcore.system import Position, System
from aemcore.tables import Codes, Flags, Floats, Records, Table

logger = logging.getLogger(__name__)

MEASUREMENT_POINT = 2 / 3  # of the way from the frame's centre to the receiver
COURSE_WINDOW = 2.0  # s over which the course, and its rate of change, are smoothed
SETTLING = 1.0  # s that the frame swings before and after a turn
NOMINAL_SPEED = 84 / 3.6  # m/s


@dataclass(frozen=True, kw_only=True, eq=False)
class Flight(Table):
    """The processed navigation of a stretch of records."""

    seconds: Floats  # strictly rising
    easting: Floats  # of the measurement point
    northing: Floats
    altitude: Floats
    pitch: Floats  # degrees
    roll: Floats
    levelness: Floats  # cos pitch x cos roll
    turn_rate: Floats  # degrees a second

    @property
    def distance(self) -> Floats:
        return distance_along(self.easting, self.northing)


def steady_clock(records: Records) -> Floats:
    """Seconds from a line's first record, strictly rising even where time stamps are rounded."""
    count = len(records)
    time = fill_gaps(records.time)
    ticks = np.flatnonzero(np.diff(np.maximum.accumulate(time), prepend=-np.inf) > 0)
    if len(ticks) < 2:
        if count > 1:
            logger.warning("Line %d has no times, so 84 km/h is assumed.", records.line[0])
        flown = distance_along(records.easting, records.northing)
        return flown / NOMINAL_SPEED + 1e-6 * np.arange(count)
    seconds = np.interp(np.arange(count), ticks, time[ticks] - time[0])
    step = typical_step(seconds[: ticks[-1] + 1])
    return seconds + step * np.maximum(np.arange(count) - ticks[-1], 0)


def navigate(
    records: Records,
    seconds: Floats,
    system: System,
    settings: Navigation,
    antenna: Position | None,
) -> Flight:
    """Process one unbroken stretch. Its positions are the ``antenna``'s, or else the centre's."""
    step = typical_step(seconds)
    window = samples_in(settings.tilt_window, step)
    pitch, roll = (
        _attitude(angle, window, len(records)) for angle in (records.pitch, records.roll)
    )
    course, turn_rate = _course(records, seconds, samples_in(COURSE_WINDOW, step))
    aft = settings.measurement_point
    ahead = MEASUREMENT_POINT * system.receiver[0] if aft == "auto" else -aft
    x, y, _ = antenna or (0.0, 0.0, 0.0)
    shift = course * ((ahead - x) * np.cos(pitch) - 1j * y * np.cos(roll))
    return Flight(
        seconds=seconds,
        easting=records.easting + shift.imag,
        northing=records.northing + shift.real,
        altitude=frame_altitude(records, seconds, pitch, roll, system, settings.canopy_filter),
        pitch=np.degrees(pitch),
        roll=np.degrees(roll),
        levelness=np.cos(pitch) * np.cos(roll),
        turn_rate=turn_rate,
    )


def usable_altitude(altitude: Floats) -> Flags:
    """Where the altitude is known, and one that can be modelled."""
    return (altitude >= ALTITUDE_RANGE[0]) & (altitude <= ALTITUDE_RANGE[1])


def poor_flying(flight: Flight, settings: Navigation) -> Codes:
    """The reason, if any, for which each record's flying rules it out."""
    turning = np.abs(flight.turn_rate) > (settings.max_turn_rate or np.inf)
    causes = {
        Reason.HEIGHT: flight.altitude > settings.max_altitude,
        Reason.NO_ALTITUDE: ~usable_altitude(flight.altitude),
        Reason.TURN: near(turning, flight.seconds, SETTLING),
        Reason.TILT: flight.levelness < np.cos(np.radians(settings.max_tilt)),
    }
    return np.select(list(causes.values()), list(causes)).astype(np.uint8)


def _attitude(degrees: Floats | None, window: int, count: int) -> Floats:
    """A filtered angle in radians; level where the delivery has none."""
    if degrees is None or np.isnan(degrees).all():
        return np.zeros(count)
    despiked = running_median(fill_gaps(degrees), window, mode="nearest")
    return np.radians(running_mean(despiked, window))


def _course(records: Records, seconds: Floats, window: int) -> tuple[np.ndarray, Floats]:
    """The direction of flight as north + i east, of length 1, and its rate in degrees a second."""
    if len(records) < 2:
        return np.zeros(1, dtype=complex), np.zeros(1)
    north, east = (
        running_mean(np.gradient(running_mean(axis - axis[0], window)), window)
        for axis in (records.northing, records.easting)
    )
    bearing = np.unwrap(np.arctan2(east, north))
    return np.exp(1j * bearing), np.degrees(running_mean(np.gradient(bearing, seconds), window))
