"""Fits the shifts and gains together with the ground under a sample of soundings.

What could pass for a fault is what all soundings have in common, and no number of them averages it
away. So each sounding's earth, altitude and gate errors have a shared part besides their own. The
own parts are eliminated from the normal equations, and the shared ones widen the covariance.

An earth k times as deep and k^2 times as resistive, flown k times as high, gives nearly the same
decay at 1 / k^3 of its size. Unknown ground thus says nothing of a gain that all moments share, and
its soundings get a free level and an altitude bias of their own, lest they should seem to.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Layering
from aemcore.core.boreholes import Log
from aemcore.core.errors import InputError
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Soundings
from aemcore.inversion.calibration.correction import Survey, corrected
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.inversion.misfit import LINEAR_STDS
from aemcore.inversion.parameters import layer_thickness
from aemcore.physics.response import RESISTIVITY_RANGE, altitude_range

HALF_STEP = 2e-8  # s, of the central difference
# Shifts this close share a modeller, which costs far more to prepare than to use.
SHIFT_GRID = 1e-7  # s

# Not the survey's own layers: coarse ones would leave a misfit that passed for a fault.
THICKNESS = layer_thickness(Layering(layers=30, first_thickness=1.0, last_depth=450.0))
USUAL = np.log(30.0)  # ohm m
SPREAD = 2.0  # the std of ln resistivity where nothing is known
SURFACE = 5.0  # m: layers are alike over a factor e in their depth plus this
UNIFORM_SHARE = 0.3  # of the variance, common to all layers as the error of a logging tool is

SHIFT_SCALE, GAIN_SCALE = 3e-5, 1.0  # s and ln: priors too wide to matter where the data speak
LEAST_GATE_ERROR = 0.25  # STDs that a gate is off by throughout, however well all fit
# At its true size, noise draws the fit towards shifts at which the earths can follow it better.
CAUTION = 2.5  # times the STDs, over unknown ground
REWEIGHTINGS = 4
OUTLIER = 2.5  # of those STDs, beyond which an error's cost grows only logarithmically
MOST_STEPS, HALVINGS = 25, 5
LONGEST_STEP = 1.5  # in ln resistivity
ROUGHLY, SETTLED = 3.0, 0.3  # the fall of the objective that is worth a further step


def respond(survey: Survey, shift: Floats, gain: Floats, scene: Scene) -> Floats:
    """What would be recorded if ``corrected`` needed this shift (s) and gain of each moment.

    The result is (soundings, rows, gates): the data, and their derivatives by each layer's ln
    resistivity, the altitude, each moment's shift and each moment's ln gain.
    """
    system, soundings = survey
    moment = system.by_gate(range(len(system.channels)))
    centre = SHIFT_GRID * np.round(shift / SHIFT_GRID)
    early, late = (corrected(survey, centre + step)[0] for step in (-HALF_STEP, HALF_STEP))
    # As one system they share their frequencies, whose error then drops out of the difference.
    both = replace(system, channels=early.channels + late.channels)
    values = Instruments(both, soundings).respond(slice(None), scene, derivatives=True)
    before, after = np.split(values, 2, axis=2)
    rate = (after - before) / (2 * HALF_STEP)
    values = (before + after) / 2 + rate * (shift - centre)[moment]
    own = moment == np.arange(len(shift))[:, None]
    return np.hstack([values, rate[:, :1] * own, -values[:, :1] * own]) / gain[moment]


@dataclass(frozen=True, eq=False)
class Ground:
    """ln resistivity is ``mean + root @ z``, with z of unit variance."""

    thickness: Floats  # m
    mean: Floats
    root: Floats


@dataclass(frozen=True, eq=False)
class Reference:
    """Ground that is known around a place."""

    name: str
    position: tuple[float, float]
    reach: float  # m
    ground: Ground


def unknown_ground() -> Ground:
    return _ground(THICKNESS, np.full(len(THICKNESS) + 1, np.nan), 1.0)


def logged_ground(log: Log, factor: float) -> Ground | None:
    """None if the log covers no layer."""
    edges = np.cumsum([0.0, *THICKNESS, THICKNESS[-1]])
    resistivity = 1 / log.mean_conductivity(edges[:-1], edges[1:])
    return None if np.isnan(resistivity).all() else _ground(THICKNESS, resistivity, factor)


def layered_ground(resistivity: Floats, thickness: Floats, factor: float) -> Ground:
    """With a thickness for the last layer too, what lies below it is unknown."""
    given, usual = np.cumsum(thickness), np.cumsum(THICKNESS)
    gap = np.abs(usual[:, None] - given).min(axis=1, initial=np.inf)
    bottoms = np.union1d(given, usual[gap > THICKNESS / 3])
    unit = np.searchsorted(given, np.append(0.0, bottoms), side="right")
    return _ground(np.diff(bottoms, prepend=0.0), np.append(resistivity, np.nan)[unit], factor)


def _ground(thickness: Floats, resistivity: Floats, factor: float) -> Ground:
    """Layers of NaN are kriged from the others, which are known within ``factor``."""
    sizes = np.append(thickness, thickness[-1])
    level = np.log(np.cumsum(sizes) - sizes / 2 + SURFACE)
    alike = UNIFORM_SHARE + (1 - UNIFORM_SHARE) * np.exp(-np.abs(level[:, None] - level))
    known = ~np.isnan(resistivity)
    weights = np.linalg.solve(alike[np.ix_(known, known)], alike[known]).T
    explained = weights @ alike[known]
    covariance = SPREAD**2 * (alike - explained) + np.log(factor) ** 2 * explained
    values = np.log(resistivity[known].clip(*RESISTIVITY_RANGE))
    return Ground(thickness, USUAL + weights @ (values - USUAL), np.linalg.cholesky(covariance))


@dataclass(frozen=True, eq=False)
class Group:
    """Soundings over one ground."""

    soundings: Soundings
    used: Flags
    ground: Ground
    start: Floats  # (soundings, layers), ln resistivity


@dataclass(frozen=True, eq=False)
class Estimate:
    values: Floats  # each moment's shift in s, then each one's ln gain
    covariance: Floats
    gate_error: float  # in STDs: how far gates are still off throughout
    strain: Floats  # of each group: the RMS, in STDs, by which its ground had to give way


@dataclass(frozen=True, eq=False)
class _Point:
    """All unknowns, each in units of its prior STD."""

    shared: (
        Floats  # shifts, gains, the level, two altitude biases, gate errors, and each group's earth
    )
    own: list[Floats]  # for each group (soundings, layers + 1)


@dataclass(frozen=True, eq=False)
class _Linear:
    """A group's data around a point."""

    cost: float
    errors: Floats  # (soundings, gates), weighted
    by_own: Floats  # (soundings, gates, unknowns)
    by_shared: Floats


def fit(
    system: System,
    groups: Sequence[Group],
    shift: Floats,
    altitude_std: float,
    altitude_bias: float,
) -> Estimate:
    """The first group is over unknown ground, and the others are references.

    It starts from each moment's ``shift`` in s. ``altitude_std`` is each sounding's own error in
    m, and ``altitude_bias`` that of all.
    """
    problem = _Problem(system, groups, altitude_std, altitude_bias)
    faults, scale = problem.faults, problem.scale
    point, covariance = problem.descend(problem.start(shift), ROUGHLY)
    for _ in range(REWEIGHTINGS):
        point, covariance = problem.descend(problem.reweigh(point, covariance), SETTLED)
    resolved = 1 - np.diag(covariance)
    strain = [_size(point.shared[earth], resolved[earth]) for earth in problem.earths]
    return Estimate(
        scale * point.shared[faults],
        covariance[faults, faults] * np.outer(scale, scale),
        problem.gate_error,
        np.array(strain),
    )


class _Problem:
    def __init__(
        self, system: System, groups: Sequence[Group], altitude_std: float, altitude_bias: float
    ) -> None:
        self._system, self._groups = system, groups
        self._altitude_std, self._altitude_bias = altitude_std, altitude_bias
        self.scale = np.repeat([SHIFT_SCALE, GAIN_SCALE], len(system.moments))
        sizes = [len(self.scale), 1, 1, 1, len(system.gates), *(len(g.ground.mean) for g in groups)]
        ends = np.cumsum(sizes).tolist()
        parts = list(map(slice, [0, *ends], ends))
        self.faults, self._level, self._bias, self._known_bias, self._gates, *self.earths = parts
        self.gate_error = LEAST_GATE_ERROR

    def start(self, shift: Floats) -> _Point:
        shared, own = np.zeros(self.earths[-1].stop), []
        shared[: len(shift)] = shift / SHIFT_SCALE
        for group, earth in zip(self._groups, self.earths, strict=True):
            whole = np.linalg.solve(group.ground.root, (group.start - group.ground.mean).T).T
            shared[earth] = whole.mean(axis=0)
            own.append(np.pad(whole - shared[earth], ((0, 0), (0, 1))))
        return _Point(shared, own)

    def descend(self, point: _Point, settled: float) -> tuple[_Point, Floats]:
        """Gauss-Newton steps to the minimum, and the covariance of the shared unknowns there."""
        cost, linear = self._linearise(point)
        for _ in range(MOST_STEPS):
            step, covariance = _solve(point, linear)
            before = cost
            for length in self._longest(step) / 2 ** np.arange(HALVINGS):
                own = [a + length * b for a, b in zip(point.own, step.own, strict=True)]
                trial = _Point(point.shared + length * step.shared, own)
                with suppress(InputError):  # gates so far moved that they cannot be modelled
                    if (found := self._linearise(trial))[0] < cost:
                        point, (cost, linear) = trial, found
                        break
            if before - cost <= settled:
                break
        return point, covariance

    def reweigh(self, point: _Point, covariance: Floats) -> _Point:
        """Learn the size of the gates' shared errors from those that were found."""
        shared, earlier = point.shared.copy(), self.gate_error
        size = earlier * _size(shared[self._gates], 1 - np.diag(covariance)[self._gates])
        self.gate_error = max(size, LEAST_GATE_ERROR)
        shared[self._gates] *= earlier / self.gate_error
        return replace(point, shared=shared)

    def _longest(self, step: _Point) -> float:
        changes = [
            np.abs((step.shared[earth] + own[:, :-1]) @ group.ground.root.T).max(axis=1)
            for group, earth, own in zip(self._groups, self.earths, step.own, strict=True)
        ]
        return LONGEST_STEP / max(float(np.median(np.concatenate(changes))), LONGEST_STEP)

    def _linearise(self, point: _Point) -> tuple[float, list[_Linear]]:
        linear = [self._of_group(point, index) for index in range(len(self._groups))]
        prior = sum(float(np.sum(part**2)) for part in (point.shared, *point.own))
        return prior + sum(each.cost for each in linear), linear

    def _of_group(self, point: _Point, index: int) -> _Linear:
        group, earth, own = self._groups[index], self.earths[index], point.own[index]
        soundings, ground, layers = group.soundings, group.ground, len(group.ground.mean)
        model = ground.mean + (point.shared[earth] + own[:, :-1]) @ ground.root.T
        bias = self._known_bias if index else self._bias
        moved = self._altitude_bias * point.shared[bias] + self._altitude_std * own[:, -1]
        resistivity = np.exp(model.clip(*np.log(RESISTIVITY_RANGE)))
        altitude = (soundings.altitude + moved).clip(*altitude_range(self._system))
        shift, gain = np.split(self.scale * point.shared[self.faults], 2)
        level = 0.0 if index else GAIN_SCALE
        gain = gain + level * point.shared[self._level]
        scene = Scene(resistivity, ground.thickness, altitude)
        values = respond((self._system, soundings), shift, np.exp(gain), scene)

        # As in the inversion, errors are those of asinh(data), which is nearly a logarithm.
        used = group.used
        scale = np.where(used, LINEAR_STDS * soundings.std, 1.0)
        observed, predicted = np.where(used, soundings.data, 0.0) / scale, values[:, 0] / scale
        weight = used * LINEAR_STDS * np.hypot(observed, 1)
        errors = weight * (np.arcsinh(observed) - np.arcsinh(predicted))
        errors -= used * self.gate_error * point.shared[self._gates]
        caution = 1.0 if index else CAUTION
        trust = used / np.hypot(caution, errors / OUTLIER)
        slope = trust * weight / scale / np.hypot(predicted, 1)
        slopes = (values[:, 1:] * slope[:, None]).swapaxes(1, 2)

        by_earth, by_altitude = slopes[..., :layers] @ ground.root, slopes[..., layers, None]
        by_shared = np.zeros((*errors.shape, len(point.shared)))
        by_shared[..., self.faults] = slopes[..., layers + 1 :] * self.scale
        by_shared[..., self._level] = level * slopes[..., -len(gain) :].sum(axis=2, keepdims=True)
        by_shared[..., bias] = by_altitude * self._altitude_bias
        by_shared[..., self._gates] = self.gate_error * trust[..., None] * np.eye(errors.shape[1])
        by_shared[..., earth] = by_earth
        by_own = np.dstack([by_earth, by_altitude * self._altitude_std])
        cost = OUTLIER**2 * np.sum(np.log1p((errors / caution / OUTLIER) ** 2))
        return _Linear(float(cost), trust * errors, by_own, by_shared)


def _solve(point: _Point, linear: list[_Linear]) -> tuple[_Point, Floats]:
    """The Gauss-Newton step, and the covariance of the shared unknowns."""
    matrix, right = np.eye(len(point.shared)), -point.shared
    eliminated = []
    for own, each in zip(point.own, linear, strict=True):
        columns, across = np.dstack([each.by_shared, each.errors]), each.by_own.swapaxes(1, 2)
        coupling = across @ columns
        coupling[..., -1] -= own
        solved = np.linalg.solve(across @ each.by_own + np.eye(own.shape[1]), coupling)
        reduced = np.tensordot(each.by_shared, columns - each.by_own @ solved, ([0, 1], [0, 1]))
        matrix, right = matrix + reduced[:, :-1], right + reduced[:, -1]
        eliminated.append(solved)
    covariance = np.linalg.inv(matrix).astype(float)
    step = covariance @ right
    return _Point(step, [each[..., -1] - each[..., :-1] @ step for each in eliminated]), covariance


def _size(values: Floats, resolved: Floats) -> float:
    """Their RMS over as many as the data resolve: 1 where the prior's STD is true."""
    return float(np.sqrt(np.sum(values**2) / max(resolved.sum(), 1.0)))
