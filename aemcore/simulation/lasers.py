"""Forest, and what the laser altimeters see of the ground through it."""

from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from aemcore.simulation.flight import Track
from aemcore.simulation.randomness import RandomField, stream
from aemcore.system import Position
from aemcore.tables import Flags, Floats

ALTIMETERS = ((12.94, 1.79, -0.12), (12.94, -1.79, -0.12))  # for a system that places none
STAND_SIZE = 800.0  # m, the wavelength of the forest's pattern
TREE_HEIGHT = 18.0  # m
INTERCEPTED = 0.7  # the share of shots over forest that come back from a tree
LOWEST_BRANCH = 0.2  # of the tree's height
RANGE_NOISE = 0.12  # m
NO_RETURN = 0.01  # the share of shots that are lost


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
