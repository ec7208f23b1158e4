"""Turns logs, known surfaces and known resistivities into what each sounding's layers expect."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from aemcore.core.boreholes import Borehole
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Floats, Integers, Table
from aemcore.inversion.parameters import Values, shares_of
from aemcore.physics.response import RESISTIVITY_RANGE

OTHER_DATUM, STEEP = 3.0, 0.3  # m, and m a metre: a collar further off the ground is not believed
OTHER_GROUND = 2.0  # the std of ln resistivity between one unit and the next
HALF_WAY = 2.5  # the std of ln resistivity that half of the reach adds
SUREST_SURFACE = 0.5  # m: the least STD with which a surface draws a free boundary


@dataclass(frozen=True, kw_only=True, eq=False)
class Guide(Table):
    """A column is None where nothing of its kind is asked for."""

    ground: Floats | None = None  # elevation in m: with it, lateral constraints are level
    expected: Floats | None = None  # (rows, layers), ln resistivity
    weight: Floats | None = None  # 1 / the variance of `expected`; 0 where nothing is known
    freedom: Floats | None = None  # (rows, layers - 1): the chance that a known surface lies there
    # (rows, surfaces): the depth in m of each of those, and 1 / its STD; 0 where it is not known
    surface: Floats | None = None
    sureness: Floats | None = None

    @property
    def has_priors(self) -> bool:
        return self.weight is not None or self.surface is not None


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
    notify(
        Concern.MODELS,
        f"It has {stated}, and the ground {distance:.0f} m away lies at {ground:.1f} m. Its log "
        "guides the models as if it were hung from that ground.",
        "Give its elevation in the survey's vertical datum.",
        place=f"Borehole '{hole.name}'",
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
    sureness = (1 - level.remoteness[rows, None]) / max(level.std, SUREST_SURFACE)
    guide = Guide(freedom=freedom, surface=depth[:, None], sureness=sureness)
    return Prior(name, rows, guide, level)


def combined(priors: Iterable[Prior], count: int, layers: int, ground: Floats | None) -> Guide:
    """The guide of ``count`` soundings. Where priors meet, each counts by its weight."""
    weight, total = np.zeros((2, count, layers))
    freedom, surfaces = np.zeros((count, layers - 1)), []
    for prior in priors:
        rows, own = prior.rows, prior.guide
        if own.weight is not None and own.expected is not None:
            weight[rows] += own.weight
            total[rows] += own.weight * own.expected
        if own.freedom is not None:
            freedom[rows] = np.maximum(freedom[rows], own.freedom)
            surfaces.append(np.zeros((2, count, 1)))
            surfaces[-1][:, rows] = own.surface, own.sureness
    surface, sureness = np.dstack(surfaces) if surfaces else (None, None)
    is_known = weight.any()
    return Guide(
        ground=ground,
        expected=np.divide(total, weight, out=total, where=weight > 0) if is_known else None,
        weight=weight if is_known else None,
        freedom=freedom if freedom.any() else None,
        surface=surface,
        sureness=sureness,
    )


def on_free_layers(guide: Guide, values: Values, fixed: Floats) -> tuple[Values, Floats]:
    """How models with free boundaries differ from a guide on the ``fixed`` thicknesses, in STDs.

    The errors (rows, n) come after the slopes that reduce them: by ln resistivity and by ln
    thickness, each (rows, size, n).
    """
    conductivity, thickness = 1 / values["resistivity"], values["thickness"]
    bottoms = np.cumsum(thickness, axis=1)[:, :, None]
    by_layer, by_bottom, errors = [], [], []
    if guide.weight is not None and guide.expected is not None:
        # A prior is of the mean conductivity over a fixed layer, as a log's is.
        parts = conductivity[:, :, None] * shares_of(thickness, fixed)
        mean, root = parts.sum(axis=1), np.sqrt(guide.weight)
        edges = np.cumsum([0.0, *fixed, fixed[-1]])
        within = ((bottoms >= edges[:-1]) & (bottoms < edges[1:])) / np.diff(edges)
        errors.append(root * (guide.expected + np.log(mean)))
        by_layer.append(parts * (root / mean)[:, None])
        by_bottom.append(within * np.diff(conductivity)[:, :, None] * (root / mean)[:, None])
    if guide.surface is not None and guide.sureness is not None:
        # It draws the nearest boundary, but ever less from afar: it may be none of resistivity.
        apart = (guide.surface[:, None] - bottoms) * guide.sureness[:, None]
        is_nearest = np.abs(apart).argmin(axis=1)[:, None] == np.arange(bottoms.shape[1])[:, None]
        errors.append(np.sum(is_nearest * np.arcsinh(apart), axis=1))
        by_layer.append(np.zeros((*conductivity.shape, apart.shape[2])))
        by_bottom.append(is_nearest * guide.sureness[:, None] / np.hypot(apart, 1))
    below = np.cumsum(np.dstack(by_bottom)[:, ::-1], axis=1)[:, ::-1]  # a layer moves all those
    slopes = {"resistivity": np.dstack(by_layer), "thickness": thickness[:, :, None] * below}
    return slopes, np.hstack(errors)


def _variance(factor: float, remoteness: Floats) -> Floats:
    """Of ln resistivity. What distance adds has no end at the end of the reach."""
    return np.log(factor) ** 2 + (HALF_WAY * remoteness / (1 - remoteness)) ** 2


def _chance(margin: Floats, std: float) -> Floats:
    return ndtr(margin / std) if std else (margin > -1e-6).astype(float)


def _reaching(name: str, rows: Integers, expected: Floats, weight: Floats) -> Prior:
    reached = weight.any(axis=1)
    return Prior(name, rows[reached], Guide(expected=expected[reached], weight=weight[reached]))
