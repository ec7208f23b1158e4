"""Scores each setting of a study, and writes the study's tables."""

from pathlib import Path

from aemcore.config.inversion import Common, Smooth
from aemcore.core.flown import coil_of
from aemcore.core.stored import read_with_system
from aemcore.inversion.stored import read_solution
from aemcore.pipeline.job import Job, script
from aemcore.products.study.scores import Scorer, deliver_scores, write_scores


@script
def score_settings(
    job: Job,
    *,
    soundings: Path,
    settings: Common,
    grid: list[Smooth],
    inverted: list[Path],
    validated: list[Path],
) -> None:
    """For each setting, ``inverted`` saw all the data and ``validated`` those not held out."""
    system, table = read_with_system(soundings)
    z = coil_of(system)
    scorer = Scorer(z.system, z.narrow(table), settings)
    scores = tuple(
        scorer.score(factors, z.narrow(read_solution(whole)), z.narrow(read_solution(partial)))
        for factors, whole, partial in zip(grid, inverted, validated, strict=True)
    )
    write_scores(scores, job.output)
    deliver_scores(scores, z.system, job.deliver)
