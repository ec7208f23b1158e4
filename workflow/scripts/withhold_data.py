"""A study's soundings with some data hidden, in an entry laid out as that of `soundings`."""

from pathlib import Path

from aemcore.config.inversion import Common
from aemcore.core.stored import read_with_system, write_with_system
from aemcore.pipeline.job import Job, script
from aemcore.products.study.scores import withhold_from_sci


@script
def withhold_data(job: Job, *, soundings: Path, settings: Common) -> None:
    system, table = read_with_system(soundings)
    write_with_system(system, withhold_from_sci(system, table, settings), job.output)
