"""Puts the parts together: what the instruments record along a line, and what was really there."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from aemcore.config.simulation import Simulation
from aemcore.config.systems import SystemSetting, system_files
from aemcore.core.flown import flown_on, join_systems
from aemcore.core.system import LARGEST_TILT, Member, System
from aemcore.core.tables import Flags, Floats, Located, Records
from aemcore.physics.response import forward
from aemcore.readers.several_systems import lines_by_system
from aemcore.readers.systems.stm import read_described
from aemcore.simulation.couplings import coupled_response, place_installations
from aemcore.simulation.earth import THICKNESS, Block, Earth, stream
from aemcore.simulation.flight import (
    ALTIMETERS,
    RECORD_INTERVAL,
    Forest,
    Magnetometer,
    PlannedLine,
    Track,
    add_noise,
    background,
    fly,
    laser_ranges,
    plan_lines,
)

MEASUREMENT_POINT = 2 / 3  # of the way from the frame's centre to the receiver
TILT_NOISE, GPS_HEIGHT_NOISE, HUM_NOISE = 0.4, 0.3, 0.2  # degrees, m, of the logarithm
TREETOP_WINDOW, HEIGHT_SMOOTHING = 1.0, 3.0  # s: the contractor's own filters
OUT_OF_RANGE = 500.0  # m: a line flown higher is given no response from the ground


@dataclass(frozen=True, kw_only=True, eq=False)
class Truth(Located):
    """What lay behind each record, at its measurement point."""

    altitude: Floats
    wooded: Flags
    resistivity: Floats  # over the layers of earth.THICKNESS
    ground_response: Floats  # of a level frame, with no noise and no coupling
    coupling: Floats  # what man-made conductors added to it
    coupling_distance: Floats  # m to the nearest of them; infinite if none is near
    anomaly: Floats | None = None  # the crust's magnetic field at the frame, in nT


@dataclass(frozen=True, eq=False)
class FlownLine:
    """One line as delivered, and the truth."""

    records: Records
    raw_height: Floats  # from the first laser, corrected for tilt but not for trees
    truth: Truth


class SyntheticSurvey:
    """An earth, a forest, installations and a flight plan. Each line can be flown alone."""

    def __init__(self, settings: Simulation, system: System) -> None:
        self.settings = settings
        self.system = system
        self.block = Block(settings.line_length, (settings.lines - 1) * settings.line_spacing)
        self.earth = Earth(settings.seed)
        self.forest = Forest(settings.seed, settings.canopy)
        self.installations = place_installations(self.block, settings.couplings, settings.seed)
        self.lines = plan_lines(settings)
        self.magnetometer = (
            Magnetometer(self.block, settings.seed, settings.noise)
            if settings.magnetometer
            else None
        )

    def fly(self, line: PlannedLine) -> FlownLine:
        """With the system that flies it, and over that one's own gates."""
        system = flown_on(self.system, line.number).system
        seed, level = self.settings.seed, self.settings.noise
        track = fly(line, self.earth, seed)
        truth, hum = self._truth(track, system)
        levelness = np.cos(np.radians(track.pitch)) * np.cos(np.radians(track.roll))
        voltages = truth.coupling * levelness[:, None] ** 2
        if truth.ground_response.any():
            pitch, roll = np.clip([track.pitch, track.roll], -LARGEST_TILT, LARGEST_TILT)
            earths = (truth.resistivity, THICKNESS, track.altitude)
            voltages += forward(system, *earths, pitch=pitch, roll=roll)
        voltages *= 1 + line.drift * np.linspace(0, 1, len(track))[:, None]
        voltages += self.settings.bias * background(system)
        data, std = add_noise(
            system, voltages, track.turning, level, stream(seed, "voltages", line.number)
        )
        altimeters = (system.altimeters + ALTIMETERS)[: len(ALTIMETERS)]
        random = stream(seed, "lasers", line.number)
        ranges = laser_ranges(track, altimeters, truth.wooded, level, random)
        to_ground = laser_ranges(track, altimeters, np.zeros_like(truth.wooded), 0.0, random)
        raw_height = track.altitude + (ranges - to_ground)[:, 0] * levelness
        height = _contractor_height(raw_height)
        jitter = level * stream(seed, "sensors", line.number).standard_normal((4, len(track)))
        gps_elevation = track.elevation + track.altitude + GPS_HEIGHT_NOISE * jitter[0]
        magnetic = None
        if self.magnetometer and truth.anomaly is not None:
            magnetic = self.magnetometer.readings(track, truth.anomaly)
        records = Records(
            line=track.line,
            fid=track.fid,
            time=track.time,
            easting=track.easting,
            northing=track.northing,
            elevation=gps_elevation - height,
            altitude=height,
            data=data,
            std=std,
            flight=np.full(len(track), float(line.flight)),
            gps_elevation=gps_elevation,
            pitch=track.pitch + TILT_NOISE * jitter[1],
            roll=track.roll + TILT_NOISE * jitter[2],
            lasers=ranges,
            powerline=np.exp(HUM_NOISE * jitter[3]) + hum,
            magnetic=magnetic,
        )
        return FlownLine(records, raw_height, truth)

    def _truth(self, track: Track, system: System) -> tuple[Truth, Floats]:
        """The truth along a track, and the hum of power lines."""
        ahead = MEASUREMENT_POINT * system.receiver[0]
        easting = track.easting + ahead * np.sin(np.radians(track.heading))
        northing = track.northing + ahead * np.cos(np.radians(track.heading))
        resistivity = self.earth.resistivity(easting, northing)
        coupling, hum, distance = coupled_response(
            self.installations, system, easting, northing, track.altitude
        )
        if track.altitude.min() > OUT_OF_RANGE:
            coupling = response = np.zeros_like(coupling)
        else:
            response = forward(system, resistivity, THICKNESS, track.altitude)
        truth = Truth(
            line=track.line,
            fid=track.fid,
            time=track.time,
            easting=easting,
            northing=northing,
            elevation=self.earth.elevation(easting, northing),
            altitude=track.altitude,
            wooded=self.forest.covers(track.easting, track.northing),
            resistivity=resistivity,
            ground_response=response,
            coupling=coupling,
            coupling_distance=distance,
            anomaly=self.magnetometer.anomaly(track) if self.magnetometer else None,
        )
        return truth, hum


def _contractor_height(raw_height: Floats) -> Floats:
    """Each second's highest shot, smoothed: right in the open, and too low in dense forest."""
    returned = np.flatnonzero(np.isfinite(raw_height))
    filled = np.interp(np.arange(len(raw_height)), returned, raw_height[returned])
    highest = maximum_filter1d(filled, round(TREETOP_WINDOW / RECORD_INTERVAL))
    return uniform_filter1d(highest, round(HEIGHT_SMOOTHING / RECORD_INTERVAL), mode="nearest")


def simulated_system(setting: SystemSetting, settings: Simulation) -> System:
    if not isinstance(setting, tuple):
        return read_described(system_files(setting))
    flights = np.array([(line.number, line.flight) for line in plan_lines(settings)], dtype=float)
    each = zip(setting, lines_by_system(setting, flights), strict=True)
    return join_systems([Member(read_described(files), tuple(lines)) for files, lines in each])
