"""The layering of the models."""

import numpy as np
from scipy.optimize import brentq

from aemcore.config.inversion import Layering
from aemcore.core.tables import Floats


def layer_thickness(layering: Layering) -> Floats:
    """Thicknesses in m that grow by one factor from the first, down to the half-space."""
    powers = np.arange(layering.layers - 1)
    depth_in_first_layers = layering.last_depth / layering.first_thickness
    growth = brentq(
        lambda factor: np.sum(factor**powers) - depth_in_first_layers,
        0.5,
        depth_in_first_layers ** (1 / powers[-1]),
        xtol=1e-14,
    )
    return layering.first_thickness * growth**powers


def shares_of(thickness: Floats, fixed: Floats) -> Floats:
    """(models, layers, fixed layers): the share of each fixed layer that a model's layers fill.

    ``thickness`` is (models, layers - 1) in m. The fixed half-space counts as one more last layer.
    """
    edges = np.cumsum([0.0, *fixed, fixed[-1]])
    bounds = np.pad(np.cumsum(thickness, axis=1), ((0, 0), (1, 1)), constant_values=(0, np.inf))
    return np.diff(edges.clip(bounds[:, :-1, None], bounds[:, 1:, None])) / np.diff(edges)
