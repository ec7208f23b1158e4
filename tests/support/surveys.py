"""Small synthetic surveys over known earths, shared by the tests and the benchmarks."""

from dataclasses import replace

import numpy as np

from aemcore import forward
from aemcore.config.inversion import Smooth
from aemcore.core.tables import Soundings
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.invert import Progress, solve
from aemcore.inversion.solution import model_set_of
from aemcore.inversion.task import Task


def soundings_of(line, easting, northing, altitude, data, std, cull=None):
    count = len(line)
    return Soundings(
        line=np.asarray(line, dtype=np.int64),
        fid=np.arange(count, dtype=float),
        time=1.6 * np.arange(count),
        easting=np.asarray(easting, dtype=float),
        northing=np.asarray(northing, dtype=float),
        elevation=np.zeros(count),
        gps_elevation=np.full(count, np.nan),
        altitude=np.asarray(altitude, dtype=float),
        data=data,
        std=std,
        cull=np.zeros(data.shape, dtype=np.uint8) if cull is None else cull,
    )


def with_x(system, moments=None, receiver=None):
    """The system with X channels on its axis, which have the gates of these moments, or of all."""
    x = tuple(replace(z, component="X", receiver=receiver) for z in moments or system.moments)
    return replace(system, channels=system.moments + x, spare=())


class Recorded(Progress):
    """Keeps every state of an inversion, which carries on from ``last``."""

    def __init__(self, last=None):
        self.last, self.states = last, []

    def save(self, state):
        self.states.append(state)


def smooth_models(system, soundings, thickness, settings):
    """The appraised models of an SCI, over the whole gate axis."""
    problem = Task(system, soundings, thickness, settings).pose()
    outcome = solve(problem, Smooth())
    appraisal = appraisal_of(problem, Smooth(), outcome.solution)
    return model_set_of("smooth", system, soundings, [outcome], appraisal, soundings.elevation)


def flight_grid(lines, per_line, spacing=250.0):
    """Line numbers, eastings and northings of parallel lines with a sounding every 37 m."""
    line, step = np.divmod(np.arange(lines * per_line), per_line)
    wander = np.random.default_rng(0).normal(0, 3, (2, len(line)))
    return line + 1, 37.0 * step + wander[0], spacing * line + wander[1]


def noisy(system, clean, random):
    """Data and their STD: 3 %, 20 % in the ramp, and a SkyTEM312's background noise."""
    level = np.concatenate(
        [np.full(len(m.gates), 7e-14 if m.name == "LM" else 1.5e-15) for m in system.moments]
    )
    background = level * (np.maximum(system.gate_times, 1e-5) / 1e-3) ** -0.5
    # A ramp gate that is near its zero crossing is no better known than its neighbours.
    size = np.where(system.in_ramp, np.abs(clean) + 0.02 * np.abs(clean[:, :1]), np.abs(clean))
    std = np.hypot(np.where(system.in_ramp, 0.2, 0.03) * size, background)
    return clean + std * random.normal(size=clean.shape), std


def fly(system, line, easting, northing, resistivity, thickness, seed=0, altitude=None):
    """Noisy soundings over models (soundings, layers)."""
    if altitude is None:
        altitude = 45 + 5 * np.sin(np.asarray(easting) / 300 + np.asarray(line))
    clean = forward(system, resistivity, thickness, altitude)
    data, std = noisy(system, clean, np.random.default_rng(seed))
    return soundings_of(line, easting, northing, altitude, data, std)


def blocky(thickness, resistivities, boundaries):
    """Models (soundings, layers) of units whose boundaries are (soundings, units - 1)."""
    middles = (
        np.cumsum(np.append(thickness, thickness[-1])) - np.append(thickness, thickness[-1]) / 2
    )
    unit = (middles[None, :, None] > np.asarray(boundaries)[:, None, :]).sum(axis=2)
    return np.asarray(resistivities, dtype=float)[unit]


def rms_log_error(found, true, thickness, depth):
    """The RMS of log10(found / true) over the layers whose tops lie above ``depth``."""
    above = np.append(0, np.cumsum(thickness)) < depth
    return float(np.sqrt(np.mean(np.log10(found / true)[:, above] ** 2)))
