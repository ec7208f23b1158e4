"""The soundings that a study inverts, in an entry laid out as that of the `soundings` stage."""

from pathlib import Path

from aemcore.config.study import Corners
from aemcore.core.stored import read_with_system, write_with_system
from aemcore.pipeline.job import Job, script
from aemcore.products.study.scores import select


@script
def select_soundings(job: Job, *, soundings: Path, lines: list[int], area: Corners | None) -> None:
    system, table = read_with_system(soundings)
    write_with_system(system, select(table, lines, area), job.output)
