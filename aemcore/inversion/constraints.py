"""The vertical and lateral constraints, smooth or sharp, as costs and as weights."""

from dataclasses import dataclass

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.inversion import blocks
from aemcore.inversion.equations import Parts
from aemcore.inversion.graph import Graph
from aemcore.inversion.sharpness import prices
from aemcore.tables import Floats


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
    ) -> None:
        """``widening`` multiplies the standard deviations of the resistivity constraints."""
        self.graph, self._parts = graph, parts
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
        links = (self.graph.offsets, self.graph.neighbours, weights.lateral, weights.vertical)
        self._parts.run(
            lambda p: blocks.add_constraints(model, *links, diagonal, descent, p.start, p.stop)
        )

    def _weigh(self, model: Floats, links: int) -> tuple[Floats, Weights]:
        count, size = model.shape
        costs = np.empty(count)
        weights = Weights(np.empty((count, size - 2)), np.empty((links, size)))
        lateral = (self.graph.offsets, self.graph.neighbours, self._lateral_stds)
        vertical = (self._vertical_std, self._vertical_price)

        def weigh(part: slice) -> None:
            rows = (part.start, part.stop)
            blocks.weigh_links(model, *lateral, self._lateral_price, costs, weights.lateral, *rows)
            blocks.weigh_layers(model, *vertical, costs, weights.vertical, *rows)

        self._parts.run(weigh)
        return costs, weights
