"""Writes a synthetic delivery, and the truth behind it."""

from pathlib import Path

from aemcore.config.simulation import Simulation
from aemcore.formats.systems.gex import read_system
from aemcore.pipeline.job import Job, script
from aemcore.simulation.delivery import write_delivery
from aemcore.simulation.survey import SyntheticSurvey


@script
def simulate(job: Job, *, settings: Simulation, gex: Path) -> None:
    write_delivery(SyntheticSurvey(settings, read_system(gex)), job.output)
