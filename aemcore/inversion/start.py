"""Start models: the half-space that fits each sounding best, or an earlier result."""

import numpy as np
from scipy.spatial import cKDTree

from aemcore.inversion.misfit import Misfit
from aemcore.tables import Floats, Integers, Located, ModelSet
from aemcore.threads import in_chunks

HALF_SPACES = np.geomspace(0.25, 2500.0, 21)  # ohm m
ALTITUDE_STEP = 0.04  # soundings whose altitudes agree within this share use one set of curves


def best_half_spaces(misfit: Misfit, altitude: Floats, rows: Integers) -> Floats:
    """The resistivity in ohm m for each of the soundings ``rows``."""
    steps = np.round(np.log(altitude[rows]) / ALTITUDE_STEP).astype(int)
    keys = np.column_stack([misfit.instruments.period[rows], steps])
    groups, group_of = np.unique(keys, axis=0, return_inverse=True)
    curves = np.array(
        [
            misfit.instruments.modellers[period].respond(
                HALF_SPACES[:, None],
                np.empty(0),
                np.full(len(HALF_SPACES), np.exp(step * ALTITUDE_STEP)),
                derivatives=False,
            )[:, 0]
            for period, step in groups
        ]
    )
    best = np.empty(len(rows))

    def choose(chunk: slice) -> None:
        candidates = curves[group_of[chunk]].transpose(1, 0, 2)
        squares = np.sum(misfit.errors(candidates, rows[chunk]) ** 2, axis=2)
        best[chunk] = HALF_SPACES[squares.argmin(axis=0)]

    in_chunks(choose, len(rows), 256)
    return best


def nearest_models(earlier: ModelSet, places: Located, thickness: Floats, reach: float) -> Floats:
    """Each place's nearest earlier model, on the layers ``thickness``; NaN beyond ``reach``."""
    tops = np.concatenate([[0.0], np.cumsum(thickness)])
    middles = tops + np.append(thickness, thickness[-1]) / 2
    layers = np.searchsorted(earlier.tops, middles, side="right") - 1
    tree = cKDTree(np.column_stack([earlier.models.easting, earlier.models.northing]))
    positions = np.nan_to_num(np.column_stack([places.easting, places.northing]))
    distance, nearest = tree.query(positions)
    models = earlier.models.resistivity[nearest][:, layers]
    return np.where((distance <= reach)[:, None] & (models > 0), models, np.nan)
