"""The vertical and lateral constraints, smooth or sharp, as costs and as weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.tables import Floats
from aemcore.inversion import blocks, level_blocks
from aemcore.inversion.equations import Parts
from aemcore.inversion.graph import Graph
from aemcore.inversion.levels import Levels
from aemcore.inversion.solution import State

LATERAL_SHARP_AT_UNIT_PRICE = 400.0
REPORTED = (200.0, 400.0)  # Ruataniwha's numbers, for a key that is `auto` beside one that is not
FIRST_PRICES = (0.25, 0.15)  # of a vertical and a lateral transition, at a strength of 1
ALLOWANCE = 0.015  # the share by which the sharp misfit may exceed the smooth one
# On real surveys the misfit grows as about the tenth root of the strength.
RESPONSE = 8.0
LARGEST_CHANGE = 3.0

FREED = 100.0  # times weaker is the vertical constraint where a known surface surely lies
# Uncompiled, it takes whole arrays.
_penalise: Callable[..., tuple[Floats, Floats]] = blocks.penalise.py_func  # type: ignore[assignment]


def at_strength(sharp: Sharp, layers: int, strength: float) -> Sharp:
    """The settings with numbers in place of `auto`."""
    found = REPORTED
    if sharp.is_automatic:
        vertical, lateral = (strength * price for price in FIRST_PRICES)
        found = (100 * (layers - 1) / vertical, LATERAL_SHARP_AT_UNIT_PRICE / lateral)
    keys = zip(("vertical_sharp", "lateral_sharp"), found, strict=True)
    # Rounded, so that the numbers in the report are the ones that were used.
    numbers = {key: float(f"{n:.3g}") for key, n in keys if getattr(sharp, key) == "auto"}
    return sharp.model_copy(update=numbers)


def prices(sharp: Sharp, layers: int) -> tuple[float, float]:
    """The cost of a vertical and of a lateral transition."""
    fixed = at_strength(sharp, layers, 1.0)
    vertical = 100 * (layers - 1) / float(fixed.vertical_sharp)
    return vertical, LATERAL_SHARP_AT_UNIT_PRICE / float(fixed.lateral_sharp)


def revise_strength(state: State, residual: Floats, smooth_residual: Floats) -> State:
    """Move the strength toward that at which the median sounding fits as its smooth model does."""
    tiny = np.finfo(float).tiny
    excess = np.median(np.log(residual + tiny) - np.log(smooth_residual + tiny))
    change = np.clip(
        -RESPONSE * (excess - ALLOWANCE), -np.log(LARGEST_CHANGE), np.log(LARGEST_CHANGE)
    )
    return replace(state, strength=state.strength * float(np.exp(change)))


@dataclass(frozen=True)
class Weights:
    """The constraints as parabolas around a model."""

    vertical: Floats  # (soundings, layers - 1)
    lateral: Floats  # (links, layers + 1)


class Constraints:
    """The constraints on a model of (soundings, layers + 1): ln resistivities, then ln altitude."""

    def __init__(
        self,
        graph: Graph,
        parts: Parts,
        layers: int,
        settings: Common,
        factors: Smooth | Sharp,
        widening: float = 1.0,
        levels: Levels | None = None,
        freedom: Floats | None = None,
    ) -> None:
        """``widening`` multiplies the standard deviations of the resistivity constraints.

        With ``levels`` the links are level. ``freedom`` is that of a Guide.
        """
        self.graph, self._parts, self._levels, self._freedom = graph, parts, levels, freedom
        loosening = np.maximum(graph.distances / settings.reference_distance, 1) ** settings.power
        resistivity = widening * np.log1p((factors.lateral - 1) * loosening)
        # Neighbouring lines were flown at other times, so their altitudes are unrelated.
        altitude = graph.along_line * np.log1p((settings.altitude_lateral - 1) * loosening)
        self._lateral_stds = np.column_stack([resistivity, altitude])
        self._vertical_std = widening * float(np.log(factors.vertical))
        self._vertical_price = self._lateral_price = 0.0
        if isinstance(factors, Sharp):
            vertical, self._lateral_price = prices(factors, layers)
            # Widened at a high price, it would smear the boundaries that it is about to fix.
            self._vertical_price = max(vertical / widening**2, min(vertical, 1.0))

    def count(self, layers: int) -> int:
        """How many differences are constrained."""
        soundings, links = len(self.graph.offsets) - 1, len(self.graph.neighbours) // 2
        return soundings * (layers - 1) + links * layers + int(self.graph.along_line.sum()) // 2

    def costs(self, model: Floats) -> Floats:
        """Each sounding's share of the constraints' cost."""
        return self._weigh(model, links=0)[0]

    def weights(self, model: Floats) -> Weights:
        return self._weigh(model, links=len(self.graph.neighbours))[1]

    def add_to(self, model: Floats, weights: Weights, diagonal: Floats, descent: Floats) -> None:
        """Add the constraints to the normal equations' blocks and right-hand side."""
        offsets, neighbours, lateral = self.graph.offsets, self.graph.neighbours, weights.lateral
        by_depth = np.zeros_like(offsets) if self._levels else offsets

        def add(part: slice) -> None:
            into = (diagonal, descent, part.start, part.stop)
            blocks.add_constraints(model, by_depth, neighbours, lateral, weights.vertical, *into)
            if self._levels:
                shifts = self._levels.shifts
                level_blocks.add_links(model, offsets, neighbours, shifts, lateral, *into)

        self._parts.run(add)

    def _weigh(self, model: Floats, links: int) -> tuple[Floats, Weights]:
        count, size = model.shape
        costs = np.empty(count)
        weights = Weights(np.empty((count, size - 2)), np.empty((links, size)))
        lateral = (self.graph.offsets, self.graph.neighbours, self._lateral_stds)
        price, vertical = self._lateral_price, (self._vertical_std, self._vertical_price)

        def weigh(part: slice) -> None:
            rows = (part.start, part.stop)
            if self._levels:
                costs[part] = self._weigh_levels(self._levels, model, weights.lateral, part)
            else:
                blocks.weigh_links(model, *lateral, price, costs, weights.lateral, *rows)
            if self._freedom is None:
                blocks.weigh_layers(model, *vertical, costs, weights.vertical, *rows)
            else:
                left = 1 / (1 + (FREED - 1) * self._freedom[part])
                cost, weight = _penalise(np.diff(model[part, :-1]), *vertical)
                costs[part] += np.sum(left * cost, axis=1)
                weights.vertical[part] = left * weight

        self._parts.run(weigh)
        return costs, weights

    def _weigh_levels(self, levels: Levels, model: Floats, weights: Floats, part: slice) -> Floats:
        """As ``blocks.weigh_links``, for the soundings ``part``, whose costs it returns."""
        offsets = self.graph.offsets[part.start : part.stop + 1]
        links, count = slice(offsets[0], offsets[-1]), len(offsets) - 1
        differences, covered = levels.differences(model, part), levels.covered(links)[:, :-1]
        resistivity, altitude = self._lateral_stds[links].T
        cost, weight = _penalise(differences[:, :-1], resistivity[:, None], self._lateral_price)
        held = np.divide(1, altitude**2, out=np.zeros(len(altitude)), where=altitude > 0)
        if len(weights):
            weights[links, :-1], weights[links, -1] = covered * weight, held
        by_link = np.sum(covered * cost, axis=1) + held * differences[:, -1] ** 2
        owners = np.repeat(np.arange(count), np.diff(offsets))
        return np.bincount(owners, by_link / 2, count).astype(float)
