"""The models that a study shows, and where those from different starts disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from aemcore.config.study import Study
from aemcore.core.flown import coil_of
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, ModelSet, Soundings
from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.inversion.solution import Appraisal, model_set_of
from aemcore.inversion.stored import read_outcome
from aemcore.inversion.summary import read_summary
from aemcore.products.study.scores import Score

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


def read_with_doi(
    system: System, soundings: Soundings, folder: Path, line: int | None = None
) -> ModelSet:
    """An inversion's models, or one line's, with a DOI but not the costly rest of an appraisal."""
    outcome = read_outcome(folder)
    solution, thickness = outcome.solution, np.array(outcome.thickness)
    if line is not None:
        solution = solution.take(soundings.line[solution.row] == line)
    instruments = Instruments(system, soundings.take(solution.row), ("Z",))
    scene = Scene(solution.resistivity, thickness, solution.altitude)
    conservative, standard = investigate(instruments, scene, solution.used & system.gates_of("Z"))
    appraisal = Appraisal(
        row=solution.row,
        resistivity_std=np.broadcast_to(np.nan, solution.resistivity.shape),
        altitude_std=np.broadcast_to(np.nan, len(solution)),
        doi_conservative=conservative,
        doi_standard=standard,
    )
    outcomes, elevation = [replace(outcome, solution=solution)], soundings.elevation
    return model_set_of("smooth", system, soundings, outcomes, appraisal, elevation)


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


@dataclass(frozen=True, eq=False)
class Findings:
    system: System
    scores: Sequence[Score]
    unfinished: Sequence[Score]  # the settings whose inversions did not converge
    starts: StartComparison
    line: int  # the one that the sections show
    on_line: Sequence[ModelSet]  # that line's models, for each of the scores


def read_findings(
    study: Study,
    system: System,
    soundings: Soundings,
    scores: Sequence[Score],
    inverted: Sequence[Path],
    starts: Sequence[Path],
) -> Findings:
    """``scores`` and the folders in ``inverted`` follow ``study.grid()``.

    ``starts`` are the folders of the inversions from the conductive and the resistive start.
    """
    read_models = partial(read_with_doi, system, soundings)
    reference = inverted[study.grid().index(study.reference())]
    comparison = StartComparison(*(read_models(folder) for folder in (*starts, reference)))
    line = section_line(study.section_line, comparison.reference.models.line)
    unfinished = [
        score
        for score, folder in zip(scores, inverted, strict=True)
        if not read_summary(folder).converged
    ]
    on_line = [read_models(folder, line) for folder in inverted]
    return Findings(coil_of(system).system, scores, unfinished, comparison, line, on_line)
