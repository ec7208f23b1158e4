"""What is believed of the ground under some soundings, before their data are seen."""

from dataclasses import dataclass

import numpy as np

from aemcore.config.inversion import Layering
from aemcore.forward_model.response import RESISTIVITY_RANGE
from aemcore.geology.boreholes import Log
from aemcore.inversion.layers import layer_thickness
from aemcore.tables import Floats

# Not the survey's own layers: coarse ones would leave a misfit that passed for a fault.
THICKNESS = layer_thickness(Layering(layers=30, first_thickness=1.0, last_depth=450.0))
USUAL = np.log(30.0)  # ohm m
SPREAD = 2.0  # the std of ln resistivity where nothing is known
SURFACE = 5.0  # m: layers are alike over a factor e in their depth plus this
UNIFORM_SHARE = 0.3  # of the variance, common to all layers as the error of a logging tool is


@dataclass(frozen=True, eq=False)
class Ground:
    """ln resistivity is ``mean + root @ z``, with z of unit variance."""

    thickness: Floats  # m
    mean: Floats
    root: Floats


@dataclass(frozen=True, eq=False)
class Reference:
    """Ground that is known around a place."""

    name: str
    position: tuple[float, float]
    reach: float  # m
    ground: Ground


def unknown_ground() -> Ground:
    return _ground(THICKNESS, np.full(len(THICKNESS) + 1, np.nan), 1.0)


def logged_ground(log: Log, factor: float) -> Ground | None:
    """None if the log covers no layer."""
    edges = np.cumsum([0.0, *THICKNESS, THICKNESS[-1]])
    resistivity = 1 / log.mean_conductivity(edges[:-1], edges[1:])
    return None if np.isnan(resistivity).all() else _ground(THICKNESS, resistivity, factor)


def layered_ground(resistivity: Floats, thickness: Floats, factor: float) -> Ground:
    """With a thickness for the last layer too, what lies below it is unknown."""
    given, usual = np.cumsum(thickness), np.cumsum(THICKNESS)
    gap = np.abs(usual[:, None] - given).min(axis=1, initial=np.inf)
    bottoms = np.union1d(given, usual[gap > THICKNESS / 3])
    unit = np.searchsorted(given, np.append(0.0, bottoms), side="right")
    return _ground(np.diff(bottoms, prepend=0.0), np.append(resistivity, np.nan)[unit], factor)


def _ground(thickness: Floats, resistivity: Floats, factor: float) -> Ground:
    """Layers of NaN are kriged from the others, which are known within ``factor``."""
    sizes = np.append(thickness, thickness[-1])
    level = np.log(np.cumsum(sizes) - sizes / 2 + SURFACE)
    alike = UNIFORM_SHARE + (1 - UNIFORM_SHARE) * np.exp(-np.abs(level[:, None] - level))
    known = ~np.isnan(resistivity)
    weights = np.linalg.solve(alike[np.ix_(known, known)], alike[known]).T
    explained = weights @ alike[known]
    covariance = SPREAD**2 * (alike - explained) + np.log(factor) ** 2 * explained
    values = np.log(resistivity[known].clip(*RESISTIVITY_RANGE))
    return Ground(thickness, USUAL + weights @ (values - USUAL), np.linalg.cholesky(covariance))
