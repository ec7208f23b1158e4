"""What is believed of the ground before the data: a staircase of many small steps and a few large.

Steps lie at random in the *level* ln(1 + depth / SHALLOW), and their sizes in ln conductivity
follow Cauchy's law, reflected at the ends of the range. So every depth is even over that range.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from aemcore.core.tables import Floats, Integers, Table

SHALLOW = 5.0  # m
RATE = 1.0  # steps in one unit of level
SCALE = 0.5  # their median size in ln conductivity


@dataclass(frozen=True, kw_only=True, eq=False)
class Earths(Table):
    """Each has ``count`` uniform units. Further columns repeat the last one."""

    count: Integers
    top: Floats  # m
    log_conductivity: Floats
    altitude: Floats

    def at(self, depths: Floats) -> Floats:
        """ln conductivity at (earths, depths)."""
        unit = np.sum(self.top[:, None] <= depths[:, :, None], axis=2) - 1
        return np.take_along_axis(self.log_conductivity, unit, axis=1)


class Prior(NamedTuple):
    low: float  # ln conductivity
    span: float
    bottom: float  # m: no step lies deeper
    rate: float
    scale: float

    @classmethod
    def of(cls, thickness: Floats, limits: tuple[float, float], variability: float = 1.0) -> Self:
        """``limits`` are in ohm m. The number of large steps grows as ``variability``."""
        low, high = -np.log(limits[::-1])
        bottom, more = thickness.sum() + thickness[-1], np.sqrt(variability)
        return cls(low, high - low, bottom, RATE * more, SCALE * more)

    @property
    def room(self) -> int:
        """The most units of an earth: one in 100,000 would have more."""
        steps = self.rate * level(self.bottom)
        return int(steps + 5 * np.sqrt(steps)) + 4

    def draw(self, dice: Floats, altitude: Floats) -> Earths:
        """``dice`` are uniform numbers (earths, 2, room)."""
        flat, one = np.zeros(dice[:, 0].shape), np.ones(len(dice), dtype=np.int64)
        surface = flat + self.low + self.span * dice[:, 0, :1]
        uniform = Earths(count=one, top=flat, log_conductivity=surface, altitude=altitude)
        return self.redraw(uniform, flat[:, 0], dice)

    def redraw(self, earths: Earths, depth: Floats, dice: Floats) -> Earths:
        """Draw the ground below ``depth`` anew, given that above."""
        columns, last = np.arange(self.room), earths.count[:, None] - 1
        kept = np.sum((earths.top <= depth[:, None]) & (columns <= last), axis=1)
        is_new = columns >= kept[:, None]
        gaps, steps = -np.log1p(-dice[:, 0]) / self.rate, np.tan(np.pi * (dice[:, 1] - 0.5))
        levels = level(depth)[:, None] + np.cumsum(is_new * gaps, axis=1)
        walked = earths.at(depth[:, None]) + self.scale * np.cumsum(is_new * steps, axis=1)
        reflected = self.low + np.abs((walked - self.low + self.span) % (2 * self.span) - self.span)
        count = np.sum(levels < level(self.bottom), axis=1)
        top, values = (
            np.take_along_axis(
                np.where(is_new, new, old), np.minimum(columns, count[:, None] - 1), 1
            )
            for new, old in ((depth_of(levels), earths.top), (reflected, earths.log_conductivity))
        )
        return Earths(count=count, top=top, log_conductivity=values, altitude=earths.altitude)


def level(depth: Floats | float) -> Floats:
    return np.log1p(np.divide(depth, SHALLOW))


def depth_of(level: Floats) -> Floats:
    return SHALLOW * np.expm1(level)
