"""Chooses the soundings whose posteriors are sampled, and says how long that will take."""

import logging
from pathlib import Path

from aemcore.config.uncertainty import Sampling
from aemcore.core.errors import InputError
from aemcore.core.stored import read_soundings
from aemcore.inversion.posterior.sampling import choose, core_seconds, write_chosen
from aemcore.inversion.stored import read_solution
from aemcore.pipeline.job import Job, script

logger = logging.getLogger("aemcore")


@script
def plan_sampling(job: Job, *, soundings: Path, inverted: Path, sampling: Sampling) -> None:
    solution = read_solution(inverted)
    if not len(solution):
        raise InputError(
            "Every sounding is inverted with IP, and only plain ground has its posterior sampled. "
            "Leave out the target uncertainty."
        )
    rows = choose(read_soundings(soundings).take(solution.row), sampling)
    write_chosen(rows, job.output)
    minutes = core_seconds(len(rows), sampling) / 60
    estimate = f"Sampling the posteriors of {len(rows):,} soundings takes about"
    if minutes < 60:
        logger.info("%s %.1f core minutes.", estimate, minutes)
    else:
        cure = "uncertainty.spacing, lines or area make it less"
        logger.warning("%s %.1f core hours; %s.", estimate, minutes / 60, cure)
