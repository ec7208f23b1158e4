"""Writes a synthetic delivery, and the truth behind it."""

from aemcore.config.simulation import Simulation
from aemcore.config.systems import SystemSetting, system_files
from aemcore.formats.systems.described import read_described
from aemcore.pipeline.job import Job, script
from aemcore.simulation.delivery import write_delivery
from aemcore.simulation.survey import SyntheticSurvey


@script
def simulate(job: Job, *, settings: Simulation, gex: SystemSetting) -> None:
    write_delivery(SyntheticSurvey(settings, read_described(system_files(gex))), job.output)
