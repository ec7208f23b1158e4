"""The inverse problem of a few layers whose boundaries are free.

A model is (soundings, 2 * layers): ln resistivities, ln thicknesses, then ln altitude.
"""

import numpy as np
from scipy.sparse import csr_array

from aemcore.config.inversion import Common, Layered, Sharp, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Soundings
from aemcore.inversion.constraints import Constraints, Weights
from aemcore.inversion.equations import NormalEquations
from aemcore.inversion.misfit import Misfit
from aemcore.inversion.problem import USUAL_RESISTIVITY, Linearisation, Problem

THICKNESS_RANGE = (0.1, 1500.0)  # m
# As with resistivity, the data must ask for a thickness outside this range, in m.
USUAL_THICKNESS = (2.0, 300.0)
RARITY_WEIGHT = 1.0  # on the square of each logarithm beyond its usual range
CONTRAST_STD = np.log(1000.0)  # keeps a layer that the data hardly see near the one above it
# A boundary can move far along a valley in which the objective falls little, and steps are cheap.
TOLERANCE_SHARE = 0.1
BEND = 2.0  # a tie's cost grows only linearly beyond about this many STDs, as across a fault


def split(model: Floats) -> list[Floats]:
    """The resistivities, the thicknesses and the altitude of models, in ohm m and m."""
    values, layers = np.exp(model), model.shape[1] // 2
    return [values[:, :layers], values[:, layers:-1], values[:, -1]]


class Ties(Constraints):
    """The lateral constraints, each between one parameter of two linked soundings."""

    def __init__(self, problem: "LayeredProblem") -> None:
        self.graph, settings, layered = problem.graph, problem.settings, problem.layered
        counts = [layered.layers, layered.layers - 1, 1]
        factors = [layered.lateral, layered.lateral_thickness, settings.altitude_lateral]
        far = np.maximum(self.graph.distances / settings.reference_distance, 1) ** settings.power
        self._stiffness = np.log1p(np.outer(far, np.repeat(factors, counts) - 1)) ** -2.0
        self._stiffness[:, -1] *= self.graph.along_line  # other lines were flown at other times
        self._owners, count = self.graph.owners, len(problem.soundings)
        ones = np.ones(len(self._owners))
        self.links = csr_array((ones, self.graph.neighbours, self.graph.offsets), (count, count))
        self._sums = csr_array((ones, np.arange(len(ones)), self.graph.offsets), (count, len(ones)))

    def count(self, layers: int) -> int:
        return max(int(np.count_nonzero(self._stiffness)) // 2, 1)

    def costs(self, model: Floats) -> Floats:
        return self._sums @ (BEND**2 * np.sum(self._bending(model) - 1, axis=1))

    def weights(self, model: Floats) -> Weights:
        return Weights(np.empty((len(model), 0)), self._stiffness / self._bending(model))

    def add_to(self, model: Floats, weights: Weights, diagonal: Floats, descent: Floats) -> None:
        np.einsum("ijj->ij", diagonal)[:] += self._sums @ weights.lateral
        descent += self._sums @ (weights.lateral * self._differences(model))

    def _differences(self, model: Floats) -> Floats:
        return model[self.graph.neighbours] - model[self._owners]

    def _bending(self, model: Floats) -> Floats:
        return np.sqrt(1 + self._stiffness * (self._differences(model) / BEND) ** 2)


class LayeredProblem(Problem):
    def __init__(
        self, system: System, soundings: Soundings, used: Flags, settings: Common, layered: Layered
    ) -> None:
        settings = settings.model_copy(update={"tolerance": TOLERANCE_SHARE * settings.tolerance})
        unknown = np.full(layered.layers - 1, np.nan)
        super().__init__(system, soundings, used, unknown, settings, spatial=settings.across_lines)
        self.layered = layered
        thickness = np.log([THICKNESS_RANGE] * len(unknown)).T
        self.bounds = np.hstack([self.bounds[:, :-1], thickness, self.bounds[:, -1:]])
        self.ties = Ties(self)
        usual = [USUAL_RESISTIVITY] * self.layers + [USUAL_THICKNESS] * len(unknown)
        self._usual = np.log(usual).T
        contrasts = np.diff(np.eye(self.layers, 2 * self.layers), axis=0) / CONTRAST_STD
        self._contrasts = contrasts.T @ contrasts

    def constraints(self, factors: Smooth | Sharp, widening: float = 1.0) -> Constraints:
        return self.ties

    def prior_costs(self, model: Floats) -> Floats:
        weight, pull = self._priors(model)
        return np.sum(weight * pull**2 + model * (model @ self._contrasts), axis=1)

    def untied(self, model: Floats, misfit: Misfit) -> tuple[Floats, Floats]:
        """Each sounding's block of the normal equations and its right-hand side, without ties."""
        weight, pull = self._priors(model)
        blocks, descent = self._take_terms(model, misfit)
        blocks += self._contrasts + weight[:, :, None] * np.eye(model.shape[1])
        return blocks, descent + weight * pull - model @ self._contrasts

    def linearise(
        self, model: Floats, misfit: Misfit, constraints: Constraints, damping: Floats
    ) -> Linearisation:
        (blocks, descent), weights = self.untied(model, misfit), constraints.weights(model)
        np.einsum("ijj->ij", blocks)[:] += damping
        constraints.add_to(model, weights, blocks, descent)
        equations = NormalEquations(blocks, self.graph, weights.lateral, self.parts)
        return Linearisation(equations, descent, weights)

    def _priors(self, model: Floats) -> tuple[Floats, Floats]:
        """The weight of each parameter's own prior, and the way to it."""
        pull = np.column_stack([model[:, :-1].clip(*self._usual), self.prior]) - model
        return np.column_stack([RARITY_WEIGHT * (pull[:, :-1] != 0), self.prior_weight]), pull
