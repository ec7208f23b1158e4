"""Seeded synthetic surveys for priors and for constraints by elevation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.config.priors import Logs
from aemcore.core.boreholes import Borehole, Log
from aemcore.inversion.invert import invert
from aemcore.inversion.priors import UNGUIDED, combined, log_prior
from aemcore.inversion.task import Task
from tests.support.random_earths import ORDERS, Earths, errors, log_uniform, section, three_units
from tests.support.surveys import flight_grid, noisy, soundings_of

RELIEF = 60.0  # m


def hills(system, order, seed, cropping_out=False, grid=(3, 40)):
    """Lines over hills of 60 m, and three flat beds, the second under the valleys or above them."""
    random = np.random.default_rng([seed, list(ORDERS).index(order)])
    units = three_units(random, order)
    line, easting, northing = flight_grid(*grid)
    ground = np.zeros(len(line))
    for length in log_uniform(random, [(400, 1200)] * 2, 1)[0]:
        bearing, phase = random.uniform(-1, 1), random.uniform(0, 2 * np.pi)
        across = easting * np.cos(bearing) + northing * np.sin(bearing)
        ground += length * np.sin(2 * np.pi * across / length + phase)
    ground = RELIEF * (ground - ground.min()) / np.ptp(ground)
    below_valleys = np.cumsum(log_uniform(random, [(5, 30), (20, 60)], 1)) - 45 * cropping_out
    depths = np.maximum(ground[:, None] + below_valleys, [0.001, 0.002])
    earths = Earths(np.tile(units, (len(line), 1)), depths)
    altitude = random.uniform(30, 70) + 5 * np.sin(easting / 300 + line)
    data, std = noisy(system, earths.respond(system, altitude), random)
    soundings = soundings_of(line, easting, northing, altitude, data, std)
    return replace(soundings, elevation=ground), earths


def guided(system, soundings, thickness, guide, lateral=1.3):
    """The smooth and the sharp solution, with the default settings but for the smooth factor."""
    given = (system, soundings, thickness, Common())
    smooth = invert(Task(*given, guide=guide), Smooth(lateral=lateral)).solution
    start = smooth.values
    return smooth, invert(Task(*given, guide=guide), Sharp(), start=start).solution


def borehole(soundings, earths, row, random, depth=120.0, times=1.0, deeper=1.0):
    """A log at a sounding, good to 15 % over each 5 m. The last two arguments falsify it."""
    depths = np.arange(0.25, depth, 0.5)
    error = np.exp(random.normal(0, 0.15, len(depths) // 10 + 1)).repeat(10)[: len(depths)]
    log = Log.of_samples(depths * deeper, 1 / (times * error * earths.at(depths)[row]), Path())
    place = {"easting": soundings.easting[row], "northing": soundings.northing[row]}
    return Borehole(name=f"B{row}", elevation=soundings.elevation[row], log=log, **place)


def prior_of(hole, soundings, thickness, ground=None):
    """With the default factor and reach."""
    positions, usual = np.column_stack([soundings.easting, soundings.northing]), Logs(files="a.las")
    return log_prior(hole, usual.factor, usual.reach, positions, thickness, ground)


def errors_at_bores(system, order, seed, thickness, faulted=False):
    """The error (without and with logs; smooth and sharp) at bores that were left out.

    Four bores guide. Eight others, each at least 100 m from those, are compared down to 120 m.
    """
    soundings, earths = section(system, order, seed, faulted)
    random = np.random.default_rng([seed, list(ORDERS).index(order)])
    used = random.choice(len(soundings), 4, replace=False)
    positions = np.column_stack([soundings.easting, soundings.northing])
    far = np.flatnonzero(cdist(positions, positions[used]).min(axis=1) >= 100)
    left_out = random.choice(far, 8, replace=False)
    priors = [prior_of(borehole(soundings, earths, r, random), soundings, thickness) for r in used]
    truth = Earths(earths.resistivity[left_out], earths.boundaries[left_out])
    guides = UNGUIDED, combined(priors, len(soundings), len(thickness) + 1, None)
    models = (guided(system, soundings, thickness, guide) for guide in guides)
    return np.array(
        [[errors(m.take(left_out), thickness, truth, 120)[0] for m in both] for both in models]
    )
