"""Inverts each repeat line, and the stretch of line under it, by the same LCI."""

from dataclasses import replace
from pathlib import Path

from aemcore.acceptance.repeats import coincident_rows
from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.formats.store.data import (
    GROUND,
    read_soundings,
    read_with_system,
    write_with_system,
)
from aemcore.formats.store.inversion import APPRAISAL, write_outcome
from aemcore.formats.store.parquet import write_table
from aemcore.inversion.invert import invert, pose
from aemcore.inversion.layers import layer_thickness
from aemcore.pipeline.actions.appraisal import appraisal_of
from aemcore.pipeline.actions.models import join_models
from aemcore.pipeline.job import Job
from aemcore.processing.ground import Ground
from aemcore.processing.quality import Lci, quality_rounds
from aemcore.tables import Soundings


def invert_repeats(
    job: Job,
    *,
    repeats: Path,
    soundings: Path,
    layering: Layering,
    inversion: Common,
    constraints: Smooth,
    qc: QualityControl | None,
) -> None:
    """Fills `<line>/repeat`, and `<line>/production` if a line lies under it."""
    system, flown = read_with_system(repeats)
    survey = read_soundings(soundings)
    lci = Lci(system, layer_thickness(layering), inversion, constraints)
    for line, rows in flown.lines():
        repeat = flown.take(rows)
        if qc is not None:
            repeat = quality_rounds(repeat, lci, qc)[0]
        under = survey.take(coincident_rows(repeat, survey))
        (job.output / str(line)).mkdir()
        for name, part in (("repeat", repeat), ("production", under)):
            _invert(part, lci, replace(job, output=job.output / str(line) / name))


def _invert(soundings: Soundings, lci: Lci, job: Job) -> None:
    """Make the job's folder and store the models there, unless no sounding can be inverted."""
    posed = (lci.system, soundings, lci.thickness, lci.settings)
    _, problem = pose(*posed, spatial=False)
    if problem is None:
        return
    outcome = invert(*posed, lci.constraints, spatial=False)
    folder = job.output
    folder.mkdir()
    # The one folder stands for all the entries that the SCI's models are joined from.
    write_with_system(lci.system, soundings, folder)
    write_outcome(outcome, lci.thickness, folder)
    write_table(appraisal_of(problem, lci.constraints, outcome.solution), folder / APPRAISAL)
    write_table(Ground(elevation=soundings.elevation), folder / GROUND)
    joined = replace(job, output=folder / "models")
    joined.output.mkdir()
    parts = dict.fromkeys(("soundings", "inverted", "appraisal", "elevation"), folder)
    join_models(joined, kind="smooth", **parts)
