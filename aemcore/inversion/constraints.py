"""The vertical and lateral constraints of every block, as costs and as weights."""

from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Common, Factors, Layered, Sharp
from aemcore.core.tables import Floats
from aemcore.inversion import kernels, level_kernels
from aemcore.inversion.equations import NormalEquations, Parts
from aemcore.inversion.graph import Graph
from aemcore.inversion.levels import FreeLevels, LevelEquations, Levels
from aemcore.inversion.parameters import BEND, Parameters, Ties
from aemcore.inversion.priors import Guide
from aemcore.inversion.solution import State

LATERAL_SHARP_AT_UNIT_PRICE = 400.0
REPORTED = (200.0, 400.0)  # Ruataniwha's numbers, for a key that is `auto` beside one that is not
FIRST_PRICES = (0.25, 0.15)  # of a vertical and a lateral transition, at a strength of 1
ALLOWANCE = 0.015  # the share by which the sharp misfit may exceed the smooth one
# On real surveys the misfit grows as about the tenth root of the strength.
RESPONSE = 8.0
LARGEST_CHANGE = 3.0

FREED = 100.0  # times weaker is the vertical constraint where a known surface surely lies
CONTRAST = 1000.0  # among few layers, this factor keeps one that is hardly seen near the one above
IN_FULL = np.empty((0, 0))  # as shares: every difference counts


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


def ties_of(factors: Factors, layers: int, widening: float) -> Ties:
    """Those of the blocks that have none of their own."""
    if isinstance(factors, Layered):
        return Ties(factors.lateral, CONTRAST, bend=BEND)
    ties = Ties(factors.lateral, factors.vertical, widening)
    if isinstance(factors, Sharp):
        vertical, lateral = prices(factors, layers)
        # Widened at a high price, it would smear the boundaries that it is about to fix.
        vertical = max(vertical / widening**2, min(vertical, 1.0))
        return replace(ties, lateral_price=lateral, vertical_price=vertical)
    return ties


class Links:
    """What the constraints take from a survey, whatever their factors."""

    def __init__(self, graph: Graph, guide: Guide, parameters: Parameters, fixed: Floats) -> None:
        """``fixed`` has the thicknesses in m of the layers that the ``guide`` lies on."""
        self.graph, self.parts, self.parameters = graph, Parts(graph), parameters
        self.levels: Levels | FreeLevels | None = None
        self.unfreed = IN_FULL  # (soundings, parameters - 1): what is left of each vertical tie
        is_free = "thickness" in parameters
        if guide.ground is not None and len(graph.neighbours):
            self.levels = (
                FreeLevels(graph, guide.ground, parameters)
                if is_free
                else Levels(graph, guide.ground, fixed, parameters)
            )
        if guide.freedom is not None and not is_free:
            self.unfreed = np.ones((len(guide), parameters.size - 1))
            for own in (own for block, own in parameters.placed if block.is_by_layer):
                self.unfreed[:, own.start : own.stop - 1] = 1 / (1 + (FREED - 1) * guide.freedom)

    def differences(self, model: Floats, part: slice) -> Floats:
        """(links, parameters) of the soundings ``part``."""
        if self.levels:
            return self.levels.differences(model, part)
        offsets = self.graph.offsets
        out = np.empty((offsets[part.stop] - offsets[part.start], model.shape[1]))
        kernels.link_differences(model, offsets, self.graph.neighbours, out, part.start, part.stop)
        return out


@dataclass(frozen=True)
class Weights:
    """The constraints as parabolas around a model."""

    vertical: Floats  # (soundings, parameters - 1): from each to the next, and 0 between blocks
    lateral: Floats  # (links, parameters)
    shifts: level_kernels.Shifts | None  # where the links are level


class Constraints:
    """Ties each block's parameters to those of linked soundings, and its layers to each other."""

    def __init__(self, links: Links, settings: Common, ground: Ties) -> None:
        """``ground`` has the ties of the blocks that have none of their own."""
        self._links, self._ground, self._lateral = links, ground, []
        self._by_layer = [own for block, own in links.parameters.placed if block.is_by_layer]
        for block, own in links.parameters.placed:
            ties = block.ties or ground
            stds = ties.widening * links.graph.stds(ties.lateral, settings)
            stds[~(block.is_ground | links.graph.along_line)] = np.inf
            self._lateral.append((own, ties, stds))

    @property
    def count(self) -> int:
        """How many differences are constrained."""
        vertical = sum(own.stop - own.start - 1 for own in self._by_layer)
        lateral = sum((own.stop - own.start) * np.isfinite(s).sum() for own, _, s in self._lateral)
        return int((len(self._links.graph.offsets) - 1) * vertical + lateral // 2)

    def costs(self, model: Floats) -> Floats:
        """Each sounding's share of the constraints' cost."""
        costs = np.empty(len(model))

        def weigh(part: slice) -> None:
            costs[part] = self._weigh(model, part, self._links.differences(model, part))[0]

        self._links.parts.run(weigh)
        return costs

    def complete(
        self, model: Floats, diagonal: Floats, descent: Floats
    ) -> tuple[NormalEquations, Weights]:
        """Add the constraints to each sounding's block and right-hand side, and factorise."""
        graph, parts, levels = self._links.graph, self._links.parts, self._links.levels
        (count, size), offsets = model.shape, graph.offsets
        shifts = levels.shifts(model) if levels else None
        vertical, lateral = np.empty((count, size - 1)), np.empty((len(graph.neighbours), size))
        by_depth = np.zeros_like(offsets) if levels else offsets

        def add(part: slice) -> None:
            links = slice(offsets[part.start], offsets[part.stop])
            differences = self._links.differences(model, part)
            _, vertical[part], lateral[links] = self._weigh(model, part, differences)
            into = (diagonal, descent, part.start, part.stop)
            kernels.add_constraints(model, by_depth, graph.neighbours, lateral, vertical, *into)
            if shifts:
                level_kernels.add_links(differences, offsets, shifts, lateral, *into)

        parts.run(add)
        weights = Weights(vertical, lateral, shifts)
        if shifts:
            return LevelEquations(diagonal, graph, lateral, parts, shifts), weights
        return NormalEquations(diagonal, graph, lateral, parts), weights

    def _weigh(self, model: Floats, part: slice, across: Floats) -> tuple[Floats, Floats, Floats]:
        """The costs of the soundings ``part``, and their vertical and lateral weights."""
        offsets, levels = self._links.graph.offsets[part.start : part.stop + 1], self._links.levels
        links, count, ground = slice(offsets[0], offsets[-1]), len(offsets) - 1, self._ground
        covered = levels.covered(links) if levels else IN_FULL
        by_link, lateral = np.zeros(len(across)), np.empty_like(across)
        for own, ties, stds in self._lateral:
            penalty = (stds[links], ties.lateral_price, ties.bend)
            kernels.weigh(across, own.start, own.stop, *penalty, covered, by_link, lateral)
        owners = np.repeat(np.arange(count), np.diff(offsets))
        costs = np.bincount(owners, by_link / 2, count).astype(float)

        down, left = np.diff(model[part]), self._links.unfreed[part]
        stds = np.full(count, ground.widening * np.log(ground.vertical))
        penalty = (stds, ground.vertical_price, 0.0)
        vertical = np.zeros_like(down)
        for own in self._by_layer:
            kernels.weigh(down, own.start, own.stop - 1, *penalty, left, costs, vertical)
        return costs, vertical, lateral
