"""Inverts a repeat line, and the stretch of line under it, by the same LCI."""

from aemcore.acceptance.repeats import coincident_rows
from aemcore.config.processing import QualityControl
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.invert import pose, solve
from aemcore.inversion.model_set import model_set_of
from aemcore.processing.quality import Lci, quality_rounds
from aemcore.tables import ModelSet, Soundings


def repeat_models(
    repeat: Soundings, survey: Soundings, lci: Lci, qc: QualityControl | None
) -> dict[str, tuple[Soundings, ModelSet]]:
    """Soundings and models of a `repeat` line and the `production` line under it, if any."""
    if qc is not None:
        repeat = quality_rounds(repeat, lci, qc)[0]
    parts = {"repeat": repeat, "production": survey.take(coincident_rows(repeat, survey))}
    return {name: (part, found) for name, part in parts.items() if (found := _models(part, lci))}


def _models(soundings: Soundings, lci: Lci) -> ModelSet | None:
    inverted = (lci.system, soundings, lci.thickness)
    rows, problem = pose(*inverted, lci.settings, spatial=False)
    if problem is None:
        return None
    outcome = solve(problem, rows, lci.constraints)
    appraisal = appraisal_of(problem, lci.constraints, outcome.solution)
    return model_set_of("smooth", *inverted, outcome, appraisal, soundings.elevation)
