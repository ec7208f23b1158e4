"""Inverts the soundings that are classed as IP, and appraises those models."""

from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.stored import read_with_system
from aemcore.inversion import stored as store
from aemcore.inversion.diagnosis import warn_of_poor_fits
from aemcore.inversion.polarised_invert import invert_polarised, pose_polarised
from aemcore.inversion.polarised_models import appraise_polarised
from aemcore.inversion.polarised_stored import read_start, write_appraisals
from aemcore.inversion.stored import read_guide
from aemcore.pipeline.job import Job, script


@script
def invert_polarisation(
    job: Job,
    *,
    soundings: Path,
    guide: Path | None,
    plain: Path,
    start: list[Path],
    settings: Common,
    constraints: Smooth | Sharp,
    lateral: float,
) -> None:
    if not len(first := read_start(start)):
        return
    system, table = read_with_system(soundings)
    thickness, saved = np.array(store.read_summary(plain).thickness), store.Checkpoints(job.scratch)
    around = (store.read_solution(plain), lateral, read_guide(guide, table))
    rows, problem = pose_polarised(system, table, thickness, settings, *around)
    outcome = invert_polarised(problem, rows, constraints, first, saved.last, saved.save)
    warn_of_poor_fits(outcome, table, settings, "sharp IP" if outcome.sharp else "smooth IP")
    store.write_outcome(outcome, thickness, job.output)
    found = outcome.sharp or constraints
    write_appraisals(*appraise_polarised(problem, found, outcome.solution), job.output)
