"""Seeded earths with a dipping clay, and the error of the horizon that is picked over them."""

import numpy as np

from aemcore import depth_of_investigation
from aemcore.config.maps import Horizon
from aemcore.core.tables import Models, ModelSet
from aemcore.products.horizons.picking import pick_horizon
from tests.support.random_earths import Earths, log_uniform, smooth_and_sharp
from tests.support.surveys import flight_grid, noisy, soundings_of

CLAY = Horizon(name="clay", below=40)


def model_set(resistivity, thickness, doi=300.0, kind="sharp", **columns):
    """Models 50 m apart from west to east. With a thickness for each, their boundaries are free."""
    resistivity, thickness = np.array(resistivity, float), np.array(thickness, float)
    count = len(resistivity)
    whole = dict.fromkeys(("line", "record", "gate_count", "segments"), np.ones(count, int))
    unused = ("fid", "time", "northing", "input_altitude", "altitude", "altitude_std", "residual")
    given = whole | dict.fromkeys(unused, np.zeros(count))
    given |= dict.fromkeys(("doi_conservative", "doi_standard"), np.zeros(count) + doi)
    given |= {"easting": 50.0 * np.arange(count), "elevation": np.full(count, 100.0)}
    given |= {"flagged": np.zeros(count, bool), "resistivity_std": 0 * resistivity}
    if thickness.ndim == 2:
        given["thickness"], thickness = thickness, np.full(thickness.shape[1], np.nan)
    models = Models(**given | columns, resistivity=resistivity)
    return ModelSet(kind=kind, thickness=thickness, models=models, total_residual=0, system=None)


def dipping_clay(system, seed, grid=(2, 30)):
    """A clay of 5 to 25 ohm m, 20 to 60 m thick, whose top dips from 18 to 46 m, in 60 to 400."""
    random = np.random.default_rng(seed)
    line, easting, northing = flight_grid(*grid)
    units = log_uniform(random, [(60, 400), (5, 25), (60, 400)], 1)
    top = 18 + 28 * (easting - easting.min()) / np.ptp(easting)
    boundaries = np.column_stack([top, top + random.uniform(20, 60)])
    earths = Earths(np.tile(units, (len(line), 1)), boundaries)
    altitude = random.uniform(30, 60) + 5 * np.sin(easting / 300 + line)
    data, std = noisy(system, earths.respond(system, altitude), random)
    return soundings_of(line, easting, northing, altitude, data, std), earths


def horizon_errors(system, thickness, seed, grid=(2, 30)):
    """By kind, the relative errors (3, models) of depth, thickness and conductance. A miss is 1."""
    soundings, earths = dipping_clay(system, seed, grid)
    top, base = earths.boundaries.T
    true = np.array([top, base - top, (base - top) / earths.resistivity[:, 1]])
    errors = {}
    solutions = smooth_and_sharp(system, soundings, thickness)
    for kind, found in zip(("smooth", "sharp"), solutions, strict=True):
        given = (found.resistivity, thickness)
        doi = depth_of_investigation(system, *given, found.altitude, found.used)[1]
        picks = pick_horizon(model_set(*given, doi), CLAY)
        picked = np.array([picks.depth, picks.thickness, picks.conductance])
        errors[kind] = np.nan_to_num(np.abs(picked / true - 1), nan=1.0)
    return errors
