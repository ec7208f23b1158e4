"""Turns logs, known surfaces and known resistivities into what each sounding's layers expect."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from aemcore.core.boreholes import Borehole
from aemcore.core.tables import Floats, Integers, Table
from aemcore.physics.response import RESISTIVITY_RANGE

logger = logging.getLogger(__name__)

OTHER_DATUM, STEEP = 3.0, 0.3  # m, and m a metre: a collar further off the ground is not believed
OTHER_GROUND = 2.0  # the std of ln resistivity between one unit and the next
HALF_WAY = 2.5  # the std of ln resistivity that half of the reach adds


@dataclass(frozen=True, kw_only=True, eq=False)
class Guide(Table):
    """A column is None where nothing of its kind is asked for."""

    ground: Floats | None = None  # elevation in m: with it, lateral constraints are level
    expected: Floats | None = None  # (rows, layers), ln resistivity
    weight: Floats | None = None  # 1 / the variance of `expected`; 0 where nothing is known
    freedom: Floats | None = None  # (rows, layers - 1): the chance that a known surface lies there

    def costs(self, model: Floats) -> Floats | float:
        if self.weight is None or self.expected is None:
            return 0.0
        return np.sum(self.weight * (model[:, :-1] - self.expected) ** 2, axis=1)

    def add_to(self, model: Floats, diagonal: Floats, descent: Floats) -> None:
        """Add the priors to the normal equations' diagonal and right-hand side."""
        if self.weight is not None and self.expected is not None:
            diagonal[:, :-1] += self.weight
            descent[:, :-1] += self.weight * (self.expected - model[:, :-1])


UNGUIDED = Guide()


@dataclass(frozen=True, eq=False)
class Level:
    """A surface under each sounding."""

    depth: Floats  # m below the ground
    std: float  # m
    remoteness: Floats  # the distance from where it is known, as a share of its reach


@dataclass(frozen=True, eq=False)
class Prior:
    """One prior, at the soundings that it reaches."""

    name: str
    rows: Integers
    guide: Guide
    level: Level | None = None  # of a surface

    @property
    def strength(self) -> Floats:
        """At each of its rows, on a scale of its own."""
        if self.guide.weight is not None:
            return self.guide.weight.max(axis=1)
        assert self.guide.freedom is not None
        return self.guide.freedom.sum(axis=1)


def log_prior(
    hole: Borehole,
    factor: float,
    reach: float,
    positions: Floats,
    thickness: Floats,
    ground: Floats | None = None,
) -> Prior:
    """A log holds at equal depths, or at equal elevations if those of the ``ground`` are given."""
    assert hole.log is not None
    distance = np.hypot(*(positions - (hole.easting, hole.northing)).T)
    rows = np.flatnonzero(distance < reach)
    edges = np.tile(np.cumsum([0.0, *thickness, thickness[-1]]), (len(rows), 1))
    if ground is not None and len(rows):
        edges += _collar(hole, ground[distance.argmin()], distance.min()) - ground[rows, None]
    conductivity = hole.log.mean_conductivity(edges[:, :-1], edges[:, 1:])
    expected = np.log(np.clip(1 / conductivity, *RESISTIVITY_RANGE))
    weight = ~np.isnan(expected) / _variance(factor, distance[rows] / reach)[:, None]
    return _reaching(hole.name, rows, np.nan_to_num(expected), weight)


def _collar(hole: Borehole, ground: float, distance: float) -> float:
    """Its own elevation, if that of the ``ground`` at the nearest sounding bears it out."""
    if abs(hole.elevation - ground) <= OTHER_DATUM + STEEP * distance:
        return hole.elevation
    stated = "no elevation" if np.isnan(hole.elevation) else f"an elevation of {hole.elevation:g} m"
    logger.warning(
        "The borehole '%s' has %s, and the ground %.0f m away lies at %.1f m. Its log is hung from "
        "that ground. Give its elevation in the survey's vertical datum.",
        *(hole.name, stated, distance, ground),
    )
    return ground


def body_prior(
    name: str,
    resistivity: float,
    factor: float,
    remoteness: Floats,
    limits: tuple[Level, Level],
    thickness: Floats,
) -> Prior:
    """A known resistivity between a top and a bottom, in the layers that lie wholly within them."""
    top, bottom = limits
    remoteness = np.maximum.reduce([remoteness, top.remoteness, bottom.remoteness])
    rows = np.flatnonzero(remoteness < 1)
    tops = np.cumsum([0.0, *thickness])
    bottoms = np.append(tops[1:], np.finfo(np.float32).max)
    inside = _chance(tops - top.depth[rows, None], top.std)
    inside *= _chance(bottom.depth[rows, None] - bottoms, bottom.std)
    # Otherwise the layer is of other ground, whose resistivity may be anything.
    doubt = OTHER_GROUND**2 * (1 - inside) / np.maximum(inside, 1e-9)
    weight = (inside > 0.5) / (_variance(factor, remoteness[rows])[:, None] + doubt)
    return _reaching(name, rows, np.full(weight.shape, np.log(resistivity)), weight)


def surface_prior(name: str, level: Level, thickness: Floats) -> Prior:
    """Frees each boundary between layers by the chance that it is the nearest to the surface."""
    boundaries = np.cumsum(thickness)
    rows = np.flatnonzero(
        (level.remoteness < 1) & (level.depth > 0) & (level.depth < boundaries[-1])
    )
    depth, middles = level.depth[rows], np.append(boundaries - thickness / 2, np.inf)
    # A surface within a layer needs a step at both its top and its bottom.
    std = np.hypot(level.std, thickness[np.searchsorted(boundaries, depth)] / 4)
    chance = np.diff(ndtr((middles - depth[:, None]) / std[:, None]))
    freedom = chance * (1 - level.remoteness[rows, None]) ** 2
    return Prior(name, rows, Guide(freedom=freedom), level)


def combined(priors: Iterable[Prior], count: int, layers: int, ground: Floats | None) -> Guide:
    """The guide of ``count`` soundings. Where priors meet, each counts by its weight."""
    weight, total = np.zeros((2, count, layers))
    freedom = np.zeros((count, layers - 1))
    for prior in priors:
        rows, own = prior.rows, prior.guide
        if own.weight is not None and own.expected is not None:
            weight[rows] += own.weight
            total[rows] += own.weight * own.expected
        if own.freedom is not None:
            freedom[rows] = np.maximum(freedom[rows], own.freedom)
    is_known = weight.any()
    return Guide(
        ground=ground,
        expected=np.divide(total, weight, out=total, where=weight > 0) if is_known else None,
        weight=weight if is_known else None,
        freedom=freedom if freedom.any() else None,
    )


def _variance(factor: float, remoteness: Floats) -> Floats:
    """Of ln resistivity. What distance adds has no end at the end of the reach."""
    return np.log(factor) ** 2 + (HALF_WAY * remoteness / (1 - remoteness)) ** 2


def _chance(margin: Floats, std: float) -> Floats:
    return ndtr(margin / std) if std else (margin > -1e-6).astype(float)


def _reaching(name: str, rows: Integers, expected: Floats, weight: Floats) -> Prior:
    reached = weight.any(axis=1)
    return Prior(name, rows[reached], Guide(expected=expected[reached], weight=weight[reached]))
