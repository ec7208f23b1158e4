"""Writes a synthetic delivery, and the truth behind it."""

from aemcore.config.simulation import Simulation
from aemcore.config.systems import SystemSetting
from aemcore.pipeline.job import Job, script
from aemcore.simulation.delivery import write_delivery
from aemcore.simulation.survey import SyntheticSurvey, simulated_system


@script
def simulate(job: Job, *, settings: Simulation, gex: SystemSetting) -> None:
    write_delivery(SyntheticSurvey(settings, simulated_system(gex, settings)), job.output)
