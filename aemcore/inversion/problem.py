"""An inverse problem: its objective, and the normal equations around a model.

A Jacobian costs less than twice a response, and nearly every trial is accepted. So a trial is
linearised at once, and no sounding is modelled again until its model changes.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from aemcore.config.inversion import Common, Factors
from aemcore.core.tables import Flags, Floats, Integers
from aemcore.core.threads import in_chunks
from aemcore.inversion.constraints import Constraints, Links, Weights, ties_of
from aemcore.inversion.equations import NormalEquations
from aemcore.inversion.graph import Graph
from aemcore.inversion.instruments import Forward, Rows
from aemcore.inversion.kernels import fill_blocks
from aemcore.inversion.misfit import CHUNK, Misfit, data_residual
from aemcore.inversion.parameters import Parameters
from aemcore.inversion.priors import UNGUIDED, Guide, on_free_layers

ROUNDING = 0.02  # standard deviations


@dataclass(frozen=True, eq=False)
class DataTerms:
    """Each sounding's response, block and right-hand side at the model that it last had."""

    misfit: Misfit
    model: Floats
    predicted: Floats
    blocks: Floats  # most of the memory
    descent: Floats


@dataclass(frozen=True)
class Linearisation:
    equations: NormalEquations
    descent: Floats  # (soundings, parameters): minus half the objective's gradient
    weights: Weights


class Problem:
    """Blocks of parameters, a forward model of them, and a graph that ties the soundings.

    Every sounding has gates that are ``used``. ``rows`` says which of a survey's they are.
    """

    def __init__(
        self,
        parameters: Parameters,
        forward: Forward,
        graph: Graph,
        used: Flags,
        settings: Common,
        *,
        rows: Integers,
        guide: Guide = UNGUIDED,
    ) -> None:
        self.parameters, self.forward, self.graph = parameters, forward, graph
        self.used, self.settings, self.rows, self.guide = used, settings, rows, guide
        self.soundings, self.thickness = forward.soundings, forward.thickness
        self.fitted = used & forward.system.gates_of(*forward.components)
        self.judged = used & forward.system.gates_of("Z")  # RESDATA and the DOI are Z's
        self.layers = parameters.columns("resistivity").stop
        self.links = Links(graph, guide, parameters, self.thickness)
        self.rounding = 0.0  # see Misfit. ROUNDING is enough to iterate and to appraise by
        self._terms: DataTerms | None = None
        self._room: Floats | None = None  # for the next terms' blocks: new memory is slow to get

    def part(self, rows: Integers, graph: Graph) -> "Problem":
        """The problem of the soundings ``rows``, with a graph of their own."""
        part = Problem(
            self.parameters.take(rows),
            self.forward.take(rows),
            graph,
            self.used[rows],
            self.settings,
            rows=self.rows[rows],
            guide=self.guide.take(rows),
        )
        part.rounding = self.rounding
        return part

    def misfit(self, error_floor: float = 0.0) -> Misfit:
        """The data's misfit, with no relative uncertainty below ``error_floor``."""
        data, std = self.soundings.data, self.soundings.std
        std = np.maximum(std, error_floor * np.abs(np.where(self.fitted, data, 0.0)))
        return Misfit(data, std, self.fitted, self.rounding)

    def constraints(self, factors: Factors, widening: float = 1.0) -> Constraints:
        return Constraints(self.links, self.settings, ties_of(factors, self.layers, widening))

    def prior_costs(self, model: Floats) -> Floats:
        costs = np.zeros(len(model))
        for _, errors, _ in self.parameters.priors(model):
            costs += np.einsum("ij,ij->i", errors, errors)
        if known := self.known_ground(model):
            costs += np.sum(known[1] ** 2, axis=1)
        return costs

    def known_ground(self, model: Floats) -> tuple[Floats, Floats] | None:
        """As ``jacobian``, of the guide's priors where they act through free boundaries.

        On fixed layers they are pulls of the resistivity block.
        """
        if "thickness" not in self.parameters or not self.guide.has_priors:
            return None
        values = self.parameters.values(model)
        slopes, errors = on_free_layers(self.guide, values, self.thickness)
        jacobian = np.zeros((*model.shape, errors.shape[1]))
        for name, slope in slopes.items():
            jacobian[:, self.parameters.columns(name)] = slope
        return jacobian, errors

    def costs(self, model: Floats, factors: Factors, rows: Rows = slice(None)) -> Floats:
        """The share of the objective of each of the soundings ``rows``."""
        misfit = self.misfit()
        others = self.constraints(factors).costs(model) + self.prior_costs(model)
        return misfit.costs(self.predict(model, misfit)[rows], rows) + others[rows]

    def residuals(self, model: Floats) -> Floats:
        """RESDATA of each sounding."""
        return self.residuals_of(self.predict(model, self.misfit()))

    def residuals_of(self, predicted: Floats) -> Floats:
        return data_residual(self.soundings.data, self.soundings.std, self.judged, predicted)

    def predict(self, model: Floats, misfit: Misfit) -> Floats:
        """The responses of a model that is likely to be linearised next."""
        return self._terms_at(model, misfit).predicted.copy()

    def jacobian(self, model: Floats, misfit: Misfit, rows: Rows) -> tuple[Floats, Floats, Floats]:
        """Of some rows: the weighted Jacobian (rows, parameters, gates), errors and responses."""
        allowed = partial(misfit.allowed, rows) if misfit.rounding else None
        values = self.parameters.values(model[rows])
        predicted, derivatives = self.forward.differentiate(rows, values, allowed)
        slope, errors = misfit.linearise(predicted, rows)
        jacobian = np.empty((len(slope), model.shape[1], slope.shape[1]))
        for block, own in self.parameters.placed:
            np.multiply(derivatives[block.name], block.scale * slope[:, None], out=jacobian[:, own])
        return jacobian, errors, predicted

    def linearise(
        self, model: Floats, misfit: Misfit, constraints: Constraints, damping: Floats
    ) -> Linearisation:
        """The Gauss-Newton equations, with ``damping`` (as the model) added to their diagonal."""
        terms, self._terms = self._terms_at(model, misfit), None  # they are overwritten
        blocks, descent = terms.blocks, terms.descent
        diagonal = np.einsum("ijj->ij", blocks)
        diagonal += damping
        for own, errors, slopes in self.parameters.priors(model):
            diagonal[:, own] += slopes**2
            descent[:, own] -= slopes * errors
        if known := self.known_ground(model):
            jacobian, errors = known
            blocks += jacobian @ jacobian.transpose(0, 2, 1)
            descent += np.einsum("ijk,ik->ij", jacobian, errors)
        equations, weights = constraints.complete(model, blocks, descent)
        return Linearisation(equations, descent, weights)

    def recycle(self, equations: NormalEquations) -> None:
        """Take back the memory of equations that will not be used again."""
        self._room = equations.diagonal

    def forget(self) -> None:
        """Free the memory of the last model's terms."""
        self._terms = self._room = None

    def _terms_at(self, model: Floats, misfit: Misfit) -> DataTerms:
        if self._terms is None or not misfit.weighs_as(self._terms.misfit):
            room, self._room = self._terms.blocks if self._terms else self._room, None
            blocks = np.empty((*model.shape, model.shape[1])) if room is None else room
            unknown, predicted = np.full_like(model, np.nan), np.empty(self.used.shape)
            self._terms = DataTerms(misfit, unknown, predicted, blocks, np.empty_like(model))
        terms = self._terms
        moved = np.flatnonzero((model != terms.model).any(axis=1))

        def linearise(chunk: slice) -> None:
            rows = moved[chunk]
            jacobian, errors, terms.predicted[rows] = self.jacobian(model, misfit, rows)
            fill_blocks(jacobian, errors, rows, terms.blocks, terms.descent)
            terms.model[rows] = model[rows]

        in_chunks(linearise, len(moved), CHUNK)
        return terms
