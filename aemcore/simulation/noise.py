"""The noise in one record of voltages."""

import numpy as np
from numpy.random import Generator

from aemcore.system import System
from aemcore.tables import Floats

NOISE_AT_1MS = {"LM": 2e-13, "HM": 6e-15}  # V/(A m^4), falling as t^-0.5
GATE_JITTER = 0.01  # relative, in each gate alone
GAIN_JITTER = 0.005  # relative, in a whole record
TURN_FLEX = 0.25  # relative: the frame bends in a turn, which no tilt correction undoes
SPIKE_RATE = 0.01  # the share of records that a sferic hits
SPIKE_SIZE = 25.0  # times the background noise


def background(system: System) -> Floats:
    """The standard deviation of the additive noise in each gate, in V/(A m^4)."""
    levels = [NOISE_AT_1MS[moment.name] for moment in system.moments for _ in moment.gates]
    return np.array(levels) / np.sqrt(np.maximum(system.gate_times, 1e-6) / 1e-3)


def add_noise(
    system: System, data: Floats, turning: Floats, level: float, random: Generator
) -> tuple[Floats, Floats]:
    """The noisy data, and the standard deviation that a contractor would state for them."""
    floor = background(system)
    std = level * np.hypot(floor, GATE_JITTER * data)
    gain = 1 + level * (GAIN_JITTER * random.standard_normal(len(data)) - TURN_FLEX * turning**2)
    noisy = gain[:, None] * data + std * random.standard_normal(data.shape)
    for columns in system.columns.values():
        struck = random.random(len(data)) < SPIKE_RATE
        spikes = SPIKE_SIZE * floor[columns] * random.standard_normal(noisy[struck, columns].shape)
        noisy[struck, columns] += level * spikes
    return noisy, std
