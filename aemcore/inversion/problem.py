"""An inverse problem: its objective, and the normal equations around a model.

A Jacobian costs less than twice a response, and nearly every trial is accepted. So a trial is
linearised at once, and no sounding is modelled again until its model changes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Soundings
from aemcore.core.threads import in_chunks
from aemcore.inversion.blocks import fill_blocks
from aemcore.inversion.constraints import Constraints, Weights
from aemcore.inversion.equations import NormalEquations, Parts
from aemcore.inversion.graph import link_soundings
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.levels import LevelEquations, Levels
from aemcore.inversion.misfit import CHUNK, Misfit, data_residual
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.x_misfit import JointMisfit, x_gates
from aemcore.physics.response import RESISTIVITY_RANGE, altitude_range

# Ground outside this range, in ohm m, is rare. A weak prior makes the data ask for it: without one,
# a layer that they bound on one side only drifts to the limit of the forward model.
USUAL_RESISTIVITY = (1.0, 3000.0)
RARITY_WEIGHT = 0.15  # on the square of each layer's ln resistivity beyond it
ROUNDING = 0.02  # standard deviations


class DataTerms:
    """Each sounding's response, block and right-hand side at the model that it last had."""

    def __init__(self, misfit: Misfit, count: int, size: int, room: Floats | None = None) -> None:
        """``room`` is earlier blocks, to be overwritten: new memory is slow to get."""
        self.misfit = misfit
        self.blocks = np.empty((count, size, size)) if room is None else room  # most of the memory
        self.descent = np.empty((count, size))
        self.predicted = np.empty((count, misfit.gates))
        self._model = np.full((count, size), np.nan)

    def move_to(self, model: Floats) -> None:
        moved = np.flatnonzero((model != self._model).any(axis=1))

        def linearise(chunk: slice) -> None:
            rows = moved[chunk]
            jacobian, errors = self.misfit.linearise(model, rows, self.predicted)
            fill_blocks(np.ascontiguousarray(jacobian), errors, rows, self.blocks, self.descent)
            self._model[rows] = model[rows]

        in_chunks(linearise, len(moved), CHUNK)


@dataclass(frozen=True)
class Linearisation:
    equations: NormalEquations
    descent: Floats  # (soundings, parameters): minus half the objective's gradient
    weights: Weights


class Problem:
    """Soundings that all have data in use, and the settings to invert them with.

    A model is (soundings, layers + 1): ln resistivity of each layer, then ln altitude.
    """

    def __init__(
        self,
        system: System,
        soundings: Soundings,
        used: Flags,
        thickness: Floats,
        settings: Common,
        *,
        spatial: bool,
        guide: Guide = UNGUIDED,
    ) -> None:
        self.system, self.soundings, self.used, self.settings = system, soundings, used, settings
        self.thickness, self.layers = thickness, len(thickness) + 1
        self.instruments = Instruments(system, soundings)
        self.graph = link_soundings(
            soundings.line,
            np.column_stack([soundings.easting, soundings.northing]),
            spatial=spatial,
            max_link=settings.max_link,
            anisotropy=settings.anisotropy,
        )
        self.parts, self._spatial = Parts(self.graph), spatial
        self.bounds = np.log([RESISTIVITY_RANGE] * self.layers + [altitude_range(system)]).T
        self.prior = np.log(soundings.altitude)
        self.prior_weight = (soundings.altitude / settings.altitude_std) ** 2
        self.rounding = 0.0  # see Misfit. ROUNDING is enough to iterate and to appraise by
        self._terms: DataTerms | None = None
        self._room: Floats | None = None  # for the next terms' blocks
        self.guide, self.levels = guide, None
        if guide.ground is not None and len(self.graph.neighbours):
            self.levels = Levels(self.graph, guide.ground, thickness)

    def misfit(self, error_floor: float = 0.0) -> Misfit:
        """The data's misfit, with no relative uncertainty below ``error_floor``."""
        table = self.soundings
        data, std, used = table.data, table.std, self.used
        if self.settings.x_component:
            x_data, x_std, x_used = x_gates(self.system, table, used)
            data, std = np.hstack([data, x_data]), np.hstack([std, x_std])
            used = np.hstack([used, x_used])
        given = (data, np.maximum(std, error_floor * np.abs(np.where(used, data, 0.0))), used)
        if not self.settings.x_component:
            return Misfit(self.instruments, self.thickness, *given, self.rounding)
        coils = (self.instruments, self.x_instruments)
        return JointMisfit(coils, self.thickness, *given, self.settings.pitch_std)

    @cached_property
    def x_instruments(self) -> Instruments:
        return Instruments(self.system.x_coil, self.soundings, "X")

    def constraints(self, factors: Smooth | Sharp, widening: float = 1.0) -> Constraints:
        given = (self.graph, self.parts, self.layers, self.settings, factors, widening)
        return Constraints(*given, self.levels, self.guide.freedom)

    def prior_costs(self, model: Floats) -> Floats:
        rare = RARITY_WEIGHT * np.sum(_beyond_usual(model) ** 2, axis=1)
        return self.prior_weight * (model[:, -1] - self.prior) ** 2 + rare + self.guide.costs(model)

    def costs(self, model: Floats, factors: Smooth | Sharp, rows: Integers) -> Floats:
        """The share of the objective of each of the soundings ``rows``."""
        misfit = self.misfit()
        others = self.constraints(factors).costs(model) + self.prior_costs(model)
        return misfit.costs(self.predict(model, misfit)[rows], rows) + others[rows]

    def residuals(self, model: Floats) -> Floats:
        """RESDATA of each sounding."""
        predicted = self.predict(model, self.misfit())
        return data_residual(self.soundings.data, self.soundings.std, self.used, predicted)

    def part(self, rows: Integers, *, linked: bool) -> "Problem":
        """The problem of the soundings ``rows``: among themselves, or else each by itself."""
        soundings = self.soundings.take(rows)
        if not linked:
            soundings = replace(soundings, line=np.arange(len(rows)))
        given = (soundings, self.used[rows], self.thickness, self.settings)
        guide = self.guide.take(rows)
        part = Problem(self.system, *given, spatial=linked and self._spatial, guide=guide)
        part.rounding = self.rounding
        return part

    def predict(self, model: Floats, misfit: Misfit) -> Floats:
        """The responses of a model that is likely to be linearised next. See ``DataTerms``."""
        return self._terms_at(model, misfit).predicted.copy()

    def linearise(
        self, model: Floats, misfit: Misfit, constraints: Constraints, damping: Floats
    ) -> Linearisation:
        """The Gauss-Newton equations, with ``damping`` (as the model) added to their diagonal."""
        blocks, descent = self._take_terms(model, misfit)
        diagonal = np.einsum("ijj->ij", blocks)
        diagonal += damping
        beyond = _beyond_usual(model)
        diagonal[:, :-1] += RARITY_WEIGHT * (beyond != 0)
        descent[:, :-1] -= RARITY_WEIGHT * beyond
        diagonal[:, -1] += self.prior_weight
        descent[:, -1] += self.prior_weight * (self.prior - model[:, -1])
        self.guide.add_to(model, diagonal, descent)
        weights = constraints.weights(model)
        constraints.add_to(model, weights, blocks, descent)
        given = (blocks, self.graph, weights.lateral, self.parts)
        equations = LevelEquations(*given, self.levels) if self.levels else NormalEquations(*given)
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
            self._terms = DataTerms(misfit, len(model), model.shape[1], room)
        self._terms.move_to(model)
        return self._terms

    def _take_terms(self, model: Floats, misfit: Misfit) -> tuple[Floats, Floats]:
        """The data's blocks and right-hand side, which the caller may overwrite."""
        terms, self._terms = self._terms_at(model, misfit), None
        return terms.blocks, terms.descent


def _beyond_usual(model: Floats) -> Floats:
    return model[:, :-1] - model[:, :-1].clip(*np.log(USUAL_RESISTIVITY))
