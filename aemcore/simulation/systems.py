"""The system, or the several, that a synthetic survey is flown with."""

import numpy as np

from aemcore.config.simulation import Simulation
from aemcore.config.systems import SystemSetting, system_files
from aemcore.flown import join_systems
from aemcore.formats.systems.described import read_described
from aemcore.intake.coverage import lines_by_system
from aemcore.simulation.flight import plan_lines
from aemcore.system import Member, System


def simulated_system(setting: SystemSetting, settings: Simulation) -> System:
    if not isinstance(setting, tuple):
        return read_described(system_files(setting))
    flights = np.array([(line.number, line.flight) for line in plan_lines(settings)], dtype=float)
    each = zip(setting, lines_by_system(setting, flights), strict=True)
    return join_systems([Member(read_described(files), tuple(lines)) for files, lines in each])
