"""Finds the line that a repeat line was flown over, and measures how the two differ."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.processing import QualityControl
from aemcore.core.flown import flown_on
from aemcore.core.spread import known_median, rms
from aemcore.core.tables import Floats, Integers, Located, Models, ModelSet, Soundings, Table
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.invert import solve
from aemcore.inversion.qc_rounds import Lci, quality_rounds
from aemcore.inversion.solution import model_set_of
from aemcore.physics.response import forward

COINCIDENT = 50.0  # m: about half a footprint
LEAST_OVERLAP = 0.25  # of the repeat line: a line that only crosses it has less
CLEAR_GATE = 0.1  # the largest relative STD of a gate whose voltages are compared
PARTS = ("start", "middle", "end")


@dataclass(frozen=True, kw_only=True, eq=False)
class Difference(Table):
    """One row for each model of a repeat line, in flight order. NaN where it has no partner."""

    resistivity: Floats  # (rows, layers): log10 of repeat over production; NaN below either DOI
    voltage: Floats  # repeat over production, less 1, with the change of height taken out

    @property
    def rms(self) -> float:
        return rms(self.resistivity)

    @property
    def voltage_by_part(self) -> Floats:
        """The median of ``voltage`` in each of PARTS."""
        known = self.voltage[np.isfinite(self.voltage)]
        parts = np.array_split(known, len(PARTS))
        return np.array([known_median(part) for part in parts])


def coincident_rows(repeat: Located, survey: Located) -> Integers:
    """The stretch of the one survey line that lies under most of a repeat line, if any does."""
    nearest = _nearest(repeat, survey)
    nearest = nearest[nearest >= 0]
    lines, counts = np.unique(survey.line[nearest], return_counts=True)
    if counts.max(initial=0) < LEAST_OVERLAP * len(repeat):
        return np.arange(0)
    rows = nearest[survey.line[nearest] == lines[counts.argmax()]]
    return np.arange(rows.min(), rows.max() + 1)


def on_ground_of(survey: Located, model_set: ModelSet) -> ModelSet:
    """One line's models at the survey's elevations. Away from the survey they keep their own."""
    own = model_set.models
    nearest = _nearest(own, survey)
    rows = np.flatnonzero(nearest >= 0)
    if not len(rows):
        return model_set
    elevation = np.interp(np.arange(len(own)), rows, survey.elevation[nearest[rows]])
    return replace(model_set, models=replace(own, elevation=elevation))


def compare(repeat: ModelSet, production: ModelSet) -> Difference:
    """Both are inversions with data, on the same layers."""
    partner = _nearest(repeat.models, production.models)
    ours, theirs, paired = repeat.models, production.models.take(partner), partner >= 0
    doi = np.minimum(ours.doi_standard, theirs.doi_standard)
    resolved = paired[:, None] & (repeat.tops < doi[:, None])
    return Difference(
        resistivity=np.where(resolved, np.log10(ours.resistivity / theirs.resistivity), np.nan),
        voltage=np.where(paired, voltage_change(repeat, theirs), np.nan),
    )


def voltage_change(repeat: ModelSet, theirs: Models) -> Floats:
    """An inversion hides a change of gain in its altitude, so the data are compared as well."""
    ours, system = repeat.models, repeat.system
    assert system is not None
    measured, clear = [], []
    for models in (ours, theirs):
        assert models.data is not None and models.std is not None
        flown = flown_on(system, models.line[0])
        data, std = models.data[:, flown.gates], models.std[:, flown.gates]
        expected = forward(
            flown.system, theirs.resistivity, repeat.thickness, models.input_altitude
        )
        measured.append(np.ma.masked_invalid(data / expected))
        clear.append(np.ma.masked_where(std > CLEAR_GATE * np.abs(data), measured[-1]))
    if flown.member != flown_on(system, ours.line[0]).member:  # two systems have no gate in common
        measured[1] = np.ma.median(clear[1], axis=1, keepdims=True)
    return np.ma.median(clear[0] / measured[1], axis=1).filled(np.nan) - 1


def _nearest(points: Located, others: Located) -> Integers:
    """For each point the row of the nearest other, or -1 if none coincides with it."""
    tree = KDTree(np.column_stack([others.easting, others.northing]))
    distance, row = tree.query(np.column_stack([points.easting, points.northing]))
    return np.where(distance <= COINCIDENT, row, -1)


def repeat_models(
    repeat: Soundings, survey: Soundings, lci: Lci, qc: QualityControl | None
) -> dict[str, tuple[Soundings, ModelSet]]:
    """Soundings and models of a `repeat` line and the `production` line under it, if any."""
    if qc is not None:
        repeat = quality_rounds(repeat, lci, qc)[0]
    parts = {"repeat": repeat, "production": survey.take(coincident_rows(repeat, survey))}
    return {name: (part, found) for name, part in parts.items() if (found := _models(part, lci))}


def _models(soundings: Soundings, lci: Lci) -> ModelSet | None:
    if (problem := lci.task(soundings).pose()) is None:
        return None
    outcome = solve(problem, lci.constraints)
    appraisal = appraisal_of(problem, lci.constraints, outcome.solution)
    return model_set_of("smooth", lci.system, soundings, [outcome], appraisal, soundings.elevation)
