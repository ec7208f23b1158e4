"""Seeded synthetic earths that call for different constraints, for the study's checks."""

import numpy as np

from tests.support.surveys import blocky

VALLEY_STRIKE = 30.0  # degrees from north


def middles(thickness):
    extended = np.append(thickness, thickness[-1])
    return np.cumsum(extended) - extended / 2


def random_field(random, *coordinates, waves=64):
    """Unit variance, and a correlation length of 1 in each of the (broadcast) coordinates."""
    points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
    phase = points @ random.normal(size=(len(coordinates), waves))
    return np.sqrt(2 / waves) * np.cos(phase + random.uniform(0, 2 * np.pi, waves)).sum(axis=-1)


def layered(random, easting, northing, thickness):
    """Four units of strong contrast, whose boundaries undulate gently."""
    relief = [random_field(random, easting / 1500, northing / 1500) for _ in range(3)]
    boundaries = np.array([12, 40, 95]) * np.exp(0.15 * np.column_stack(relief))
    units = np.array([150, 15, 120, 8]) * np.exp(random.normal(0, 0.4, 4))
    return blocky(thickness, units, boundaries)


def gradual(random, easting, northing, thickness):
    """A basin fill that changes slowly in all directions."""
    level = np.log(middles(thickness) + 10) / 1.2
    return 40 * np.exp(0.7 * random_field(random, *_columns(easting, northing, 2000), level))


def patchy(random, easting, northing, thickness):
    """Lenses about 100 m across."""
    level = np.log(middles(thickness) + 10) / 0.6
    return 30 * np.exp(0.9 * random_field(random, *_columns(easting, northing, 100), level))


def valley(random, easting, northing, thickness):
    """A straight buried valley of gravel in clay, through the survey's centre."""
    angle = np.radians(VALLEY_STRIKE)
    east, north = easting - easting.mean(), northing - northing.mean()
    across = east * np.cos(angle) - north * np.sin(angle)
    width, depth = random.uniform(120, 200), random.uniform(60, 90)
    floor = 15 + depth * np.exp(-((across / width) ** 2))
    return blocky(thickness, [40, 150, 12], np.column_stack([np.full(len(floor), 15), floor]))


def _columns(easting, northing, length):
    return easting[:, None] / length, northing[:, None] / length


EARTHS = {"layered": layered, "gradual": gradual, "patchy": patchy, "valley": valley}
