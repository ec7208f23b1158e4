"""The models that a study shows, and where those from different starts disagree."""

from dataclasses import dataclass

import numpy as np

from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Models, ModelSet, Soundings
from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.inversion.solution import Solution

DISAGREEMENT = 1.5  # the factor between two resistivities from which they count as different


def section_line(wanted: int | None, lines: Integers) -> int:
    """The wanted line if it is among the models' ``lines``, or else the one with most models."""
    numbers, counts = np.unique(lines, return_counts=True)
    fullest = int(numbers[counts.argmax()])
    if wanted is None or wanted in numbers:
        return fullest if wanted is None else wanted
    sentence = f"Line {wanted} has no model in the study, so line {fullest} is shown."
    notify(Concern.PRODUCTS, sentence, "Check `study.section_line`.", gravity=Gravity.NOTE)
    return fullest


def models_with_doi(
    system: System,
    soundings: Soundings,
    solution: Solution,
    thickness: Floats,
    total_residual: float,
) -> ModelSet:
    """An inversion's models with their DOI, without the costly rest of an appraisal."""
    table = soundings.take(solution.row)
    scene = Scene(solution.resistivity, thickness, solution.altitude)
    used = solution.used & system.gates_of("Z")
    conservative, standard = investigate(Instruments(system, table, ("Z",)), scene, used)
    places = ("line", "fid", "time", "easting", "northing", "elevation")
    models = Models(
        **{name: getattr(table, name) for name in places},
        record=solution.row + 1,
        input_altitude=table.altitude,
        altitude=solution.altitude,
        altitude_std=np.broadcast_to(np.nan, len(table)),
        resistivity=solution.resistivity,
        resistivity_std=np.broadcast_to(np.nan, solution.resistivity.shape),
        gate_count=used.sum(axis=1),
        segments=np.zeros(len(table), dtype=np.int64),
        residual=solution.residual,
        doi_conservative=conservative,
        doi_standard=standard,
        flagged=solution.flagged,
    )
    return ModelSet(
        kind="smooth",
        thickness=thickness,
        models=models,
        total_residual=total_residual,
        system=system,
    )


@dataclass(frozen=True)
class Zone:
    """The layers of all models within a range of depths."""

    name: str
    layers: int
    disagreeing: float  # their share; NaN, like the next, if there are none
    median_factor: float


@dataclass(frozen=True, eq=False)
class StartComparison:
    """Two inversions of the same soundings, beside the DOI of a third, the ``reference``."""

    conductive: ModelSet
    resistive: ModelSet
    reference: ModelSet

    @property
    def ratio(self) -> Floats:
        """(soundings, layers): the resistivity from the resistive start over the other."""
        return self.resistive.models.resistivity / self.conductive.models.resistivity

    @property
    def factor(self) -> Floats:
        """The ratio, or its inverse where that is larger."""
        return np.exp(np.abs(np.log(self.ratio)))

    def share_above_doi(self) -> Floats:
        """The share of each sounding's layers above its standard DOI that disagree."""
        seen = self._above(self.reference.models.doi_standard)
        return np.sum(seen & (self.factor > DISAGREEMENT), axis=1) / np.maximum(seen.sum(axis=1), 1)

    def zones(self) -> list[Zone]:
        models = self.reference.models
        sure, seen = self._above(models.doi_conservative), self._above(models.doi_standard)
        return [
            self._zone("Above the conservative DOI", sure),
            self._zone("Between the two DOIs", seen & ~sure),
            self._zone("Below the standard DOI", ~seen),
        ]

    def _above(self, depth: Floats) -> Flags:
        return self.reference.tops < depth[:, None]

    def _zone(self, name: str, chosen: Flags) -> Zone:
        factors = self.factor[chosen]
        if not factors.size:
            return Zone(name, 0, np.nan, np.nan)
        share = float(np.mean(factors > DISAGREEMENT))
        return Zone(name, factors.size, share, float(np.median(factors)))
