"""The true earth, and the seeded random functions of place and time that a survey varies by.

Gravels lie over clay, cut by a meandering buried channel, on a dipping basement.
"""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from aemcore.core.tables import Floats

WAVES = 12
WAVELENGTH_SPREAD = (0.6, 1.8)

CRS = "EPSG:2193"
ORIGIN = (1_890_000.0, 5_570_000.0)  # the start of the first line
BEARING = 105.0  # of the lines, in degrees from grid north
_SINE, _COSINE = np.sin(np.radians(BEARING)), np.cos(np.radians(BEARING))

THICKNESS = np.geomspace(1.5, 30.0, 39)  # m; deliberately not the layers of any inversion

# The units from the top down, in ohm m, and the standard deviation of their logarithms.
RESISTIVITY = {"silt": 45.0, "gravel": 260.0, "clay": 14.0, "sandstone": 55.0, "basement": 350.0}
VARIATION = 0.15

PLAIN_ELEVATION = 230.0  # m
PLAIN_RELIEF, SWELL_RELIEF = 40.0, 3.0  # m
SILT_THICKNESS, GRAVEL_THICKNESS, GRAVEL_VARIATION = 3.0, 18.0, 0.22  # m, m, of the logarithm
CHANNEL_DEPTH, CHANNEL_HALF_WIDTH = 48.0, 230.0  # m
CHANNEL_OFFSET, CHANNEL_SPACING = 625.0, 3500.0  # m across the block
MEANDER_AMPLITUDE, MEANDER_LENGTH = 340.0, 2500.0  # m
BASEMENT_DEPTH, BASEMENT_RELIEF, BASIN_LENGTH = 190.0, 85.0, 9000.0  # m
SANDSTONE_SHARE = 0.25  # of the depth to the basement


def stream(seed: int, purpose: str, line: int = 0) -> Generator:
    """A generator for one purpose, so that switching one effect off changes no other."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), line])


@dataclass(frozen=True, eq=False)
class RandomField:
    """A sum of plane waves, with a mean of 0 and a standard deviation of 1."""

    wavevectors: Floats  # (waves, 2), rad/m
    phases: Floats

    @classmethod
    def draw(cls, random: Generator, wavelength: float) -> Self:
        size = 2 * np.pi / (wavelength * random.uniform(*WAVELENGTH_SPREAD, WAVES))
        angle = np.pi * (np.arange(WAVES) + random.random(WAVES)) / WAVES
        directions = np.column_stack([np.cos(angle), np.sin(angle)])
        return cls(size[:, None] * directions, random.uniform(0, 2 * np.pi, WAVES))

    def __call__(self, x: Floats, y: Floats) -> Floats:
        waves = zip(self.wavevectors, self.phases, strict=True)
        return np.sqrt(2 / WAVES) * sum(np.cos(k[0] * x + k[1] * y + phase) for k, phase in waves)


def wander(random: Generator, seconds: Floats, period: float) -> Floats:
    """A smooth time series with a mean of 0, a standard deviation of 1 and about this period."""
    periods = period * random.uniform(*WAVELENGTH_SPREAD, WAVES)
    phases = 2 * np.pi * (seconds[:, None] / periods + random.random(WAVES))
    return np.sqrt(2 / WAVES) * np.cos(phases).sum(axis=1)


@dataclass(frozen=True)
class Block:
    """The surveyed rectangle. `along` runs with the lines and `across` to their left, in m."""

    length: float
    width: float

    def bounds(self, margin: float) -> Floats:
        """West, south, east and north of the block with a margin around it."""
        corners = np.reshape(to_grid(*np.meshgrid([0, self.length], [0, self.width])), (2, -1))
        return np.append(corners.min(axis=1) - margin, corners.max(axis=1) + margin)


def to_grid(along: Floats, across: Floats) -> tuple[Floats, Floats]:
    """Easting and northing of a place in the block."""
    return (
        ORIGIN[0] + along * _SINE - across * _COSINE,
        ORIGIN[1] + along * _COSINE + across * _SINE,
    )


def to_block(easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
    """The inverse of ``to_grid``."""
    east, north = easting - ORIGIN[0], northing - ORIGIN[1]
    return east * _SINE + north * _COSINE, north * _SINE - east * _COSINE


class Earth:
    """Terrain and resistivity at any place, by easting and northing."""

    def __init__(self, seed: int) -> None:
        random = stream(seed, "earth")
        self._swell = RandomField.draw(random, 1500.0)
        self._silt = RandomField.draw(random, 1800.0)
        self._gravel = RandomField.draw(random, 2500.0)
        self._bends = RandomField.draw(random, 6000.0)
        self._folds = RandomField.draw(random, 5000.0)
        self._facies = [RandomField.draw(random, 3000.0) for _ in RESISTIVITY]

    def elevation(self, easting: Floats, northing: Floats) -> Floats:
        """Of the ground, in m above sea level."""
        along, across = to_block(easting, northing)
        slope = PLAIN_RELIEF * np.tanh(along / BASIN_LENGTH * 2)
        return PLAIN_ELEVATION - slope + SWELL_RELIEF * self._swell(along, across)

    def resistivity(self, easting: Floats, northing: Floats) -> Floats:
        """(places, layers of THICKNESS) in ohm m. A layer has its units' conductance."""
        edges = np.concatenate([[0.0], np.cumsum(THICKNESS), [THICKNESS.sum() + THICKNESS[-1]]])
        conductance = np.zeros((len(easting), len(edges) - 1))
        top = np.zeros(len(easting))
        bases, units = self.units(easting, northing)
        for base, resistivity in zip(bases.T, units.T, strict=True):
            overlap = np.diff(np.clip(edges, top[:, None], base[:, None]), axis=1)
            conductance += overlap / resistivity[:, None]
            top = base
        return np.diff(edges) / conductance

    def units(self, easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
        """(places, units): the depth to each one's base in m, and its resistivity in ohm m."""
        along, across = to_block(easting, northing)
        variation = np.exp([VARIATION * facies(along, across) for facies in self._facies]).T
        bases = np.maximum.accumulate(self._bases(along, across)).T
        return bases, np.array(list(RESISTIVITY.values())) * variation

    def _bases(self, along: Floats, across: Floats) -> list[Floats]:
        """The depth to the base of each unit, in m."""
        silt = SILT_THICKNESS * np.logaddexp(0.0, self._silt(along, across))
        gravel = GRAVEL_THICKNESS * np.exp(GRAVEL_VARIATION * self._gravel(along, across))
        gravel += CHANNEL_DEPTH * self._channel(along, across)
        dip = -np.cos(2 * np.pi * along / BASIN_LENGTH) + self._folds(along, across) / 6
        basement = BASEMENT_DEPTH + BASEMENT_RELIEF * dip
        clay = (1 - SANDSTONE_SHARE) * basement
        return [silt, gravel, clay, basement, np.full(len(along), np.inf)]

    def _channel(self, along: Floats, across: Floats) -> Floats:
        """1 on the axis of a channel, falling to 0 beyond its banks."""
        phase = 2 * np.pi * along / MEANDER_LENGTH + self._bends(along, across) / 2
        offset = across - CHANNEL_OFFSET - MEANDER_AMPLITUDE * np.sin(phase)
        offset = (offset + CHANNEL_SPACING / 2) % CHANNEL_SPACING - CHANNEL_SPACING / 2
        return np.exp(-((offset / CHANNEL_HALF_WIDTH) ** 2))
