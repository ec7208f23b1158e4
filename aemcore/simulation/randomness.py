"""Seeded random numbers, and smooth random functions of place and of time."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from aemcore.core.tables import Floats

WAVES = 12
WAVELENGTH_SPREAD = (0.6, 1.8)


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
