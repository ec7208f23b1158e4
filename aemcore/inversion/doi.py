"""Depth of investigation, after Christiansen and Auken (2012) as AarhusInv applies it."""

import numpy as np
from numpy.typing import ArrayLike

from aemcore.core.errors import InputError
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats
from aemcore.core.threads import in_chunks
from aemcore.inversion.instruments import Instruments
from aemcore.physics.response import CHUNK, checked_earths, modeller_for

THRESHOLDS = (1.5, 0.75)  # conservative, standard
# A DOI may lie in the half-space, so that is divided into layers: to this many times its depth.
HALF_SPACE_DEPTHS = np.geomspace(1.0, 6.0, 13)
SHALLOWEST_END = 1500.0  # m, for models of few or shallow layers
ROUNDING = 1e-3  # of a datum: what single precision may do to it, at most
TINY = np.finfo(float).tiny


def depth_of_investigation(
    system: System,
    resistivity: ArrayLike,
    thickness: ArrayLike,
    altitude: ArrayLike,
    used: ArrayLike,
) -> tuple[Floats, Floats]:
    """The conservative and the standard depth of investigation of each model, in m below ground.

    They are the depths below which |d ln data / d ln resistivity|, summed over the layers and over
    the gates in use, comes to 1.5 and 0.75. ``used`` (soundings, gates) says which gates those are.
    The other arguments are those of ``forward``.
    """
    resistivity, thickness, altitude = checked_earths(system, resistivity, thickness, altitude)
    used = np.asarray(used)
    shape = (len(altitude), len(system.gates))
    if used.shape != shape or not np.isin(used, (0, 1)).all():
        raise InputError(
            f"used must be booleans of the shape {shape}, not {used.dtype} of {used.shape}."
        )
    modeller_for(system, "Z")  # refuses a system whose response depends on the date
    return investigate(Instruments(system), resistivity, thickness, altitude, used.astype(bool))


def investigate(
    instruments: Instruments, resistivity: Floats, thickness: Floats, altitude: Floats, used: Flags
) -> tuple[Floats, Floats]:
    """As ``depth_of_investigation``, without the checks."""
    tops = _subdivided_tops(thickness)
    layer_of = np.minimum(np.arange(len(tops)), len(thickness))
    depths = np.empty((len(THRESHOLDS), len(altitude)))

    def appraise(rows: slice) -> None:
        earths = (np.ascontiguousarray(resistivity[rows][:, layer_of]), np.diff(tops))
        share = np.where(used[rows], ROUNDING, np.inf)
        values = instruments.differentiate(
            rows, *earths, altitude[rows], lambda data: share * np.maximum(np.abs(data), TINY)
        )
        per_datum = used[rows] / np.maximum(np.abs(values[:, 0]), TINY)
        below = _cumulate(values[:, 1:-1], per_datum, len(thickness))
        depths[:, rows] = [_crossing(below, tops, threshold) for threshold in THRESHOLDS]

    in_chunks(appraise, len(altitude), CHUNK)
    return depths[0], depths[1]


def _cumulate(jacobian: Floats, per_datum: Floats, half_space: int) -> Floats:
    """The sensitivity below each layer's top, from ``jacobian`` (soundings, layers, gates).

    The half-space is one parameter, so its parts are summed before their size is taken. Dividing
    it then changes no DOI that lies above it.
    """
    deep = np.cumsum(jacobian[:, half_space:][:, ::-1], axis=1)[:, ::-1]
    sizes = np.abs(np.concatenate([jacobian[:, :half_space], deep], axis=1))
    below = (sizes @ per_datum[:, :, None])[:, :, 0]
    below[:, : half_space + 1] = np.cumsum(below[:, half_space::-1], axis=1)[:, ::-1]
    return np.minimum.accumulate(below, axis=1)


def _subdivided_tops(thickness: Floats) -> Floats:
    tops = np.concatenate([[0.0], np.cumsum(thickness)])
    deeper = max(tops[-1], 1.0) * HALF_SPACE_DEPTHS[1:]
    while deeper[-1] < SHALLOWEST_END:
        deeper = np.concatenate([deeper, deeper[-1] * HALF_SPACE_DEPTHS[1:]])
    return np.concatenate([tops, deeper])


def _crossing(below: Floats, tops: Floats, threshold: float) -> Floats:
    """The depth at which the sensitivity ``below`` each top, which falls, passes the threshold."""
    upper = np.clip((below >= threshold).sum(axis=1) - 1, 0, len(tops) - 2)
    rows = np.arange(len(below))
    excess, fall = below[rows, upper] - threshold, below[rows, upper] - below[rows, upper + 1]
    share = np.divide(excess, fall, out=(excess > 0).astype(float), where=fall > 0)
    return tops[upper] + np.clip(share, 0, 1) * np.diff(tops)[upper]
