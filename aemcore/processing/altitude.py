"""The height of the frame's centre above the ground, from lasers that also hit trees."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.ndimage import percentile_filter

from aemcore.processing.series import fill_gaps, near, running_mean, samples_in, typical_step
from aemcore.system import System
from aemcore.tables import Floats, Records

# The polynomial filter, with the values of the Aarhus guideline for SkyTEM processing (2011).
ORDER = 8
WINDOW, SHIFT = 30.0, 6.0  # s
PASSES = 8
BELOW, ABOVE = 1.0, 30.0  # m from the fit, beyond which a shot is dropped
DAMPING = 1e-7  # of the higher orders, which keeps a fit calm where it has few shots

# The contractor's treetop filter: the highest sixth of each second's shots, then a boxcar.
TREETOP_WINDOW, TREETOP_SHARE, TREETOP_SMOOTHING = 1.0, 1 / 6, 3.0  # s, share, s

LONGEST_BRIDGE = 5.0  # s from the nearest shot, beyond which the altitude is unknown


def frame_altitude(
    records: Records, seconds: Floats, pitch: Floats, roll: Floats, system: System, method: str
) -> Floats:
    """In m, from the lasers if there are any, else the `altitude` column. Angles are in radians."""
    delivered = np.where(records.altitude > 0, records.altitude, np.nan)
    if records.lasers is None:
        return _filtered(delivered[:, None], seconds, "none" if method == "auto" else method)
    heights = laser_heights(records.lasers, pitch, roll, system)
    altitude = _filtered(heights, seconds, "polynomial" if method == "auto" else method)
    return np.where(np.isnan(altitude), delivered, altitude)


def laser_heights(ranges: Floats, pitch: Floats, roll: Floats, system: System) -> Floats:
    """The height of the frame's centre that each slant range implies."""
    # How far one metre along each of the frame's axes leads down.
    downward = np.column_stack(
        [-np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)]
    )
    mounts = np.zeros((ranges.shape[1], 3))
    for index, position in enumerate(system.altimeters[: len(mounts)]):
        mounts[index] = position
    return np.where(ranges > 0, ranges, np.nan) * downward[:, 2:] + downward @ mounts.T


def polynomial_filter(heights: Floats, seconds: Floats) -> Floats:
    """Fit polynomials in moving windows, again and again, each time without the low shots."""
    count = len(seconds)
    step = typical_step(seconds)
    length = min(count, max(samples_in(WINDOW, step), 2 * ORDER))
    starts = np.append(np.arange(0, count - length, max(1, round(SHIFT / step))), count - length)
    rows = starts[:, None] + np.arange(length)
    span = seconds[rows] - seconds[rows[:, :1]]
    place = 2 * span / span[:, -1:] - 1
    basis = legvander(place, min(ORDER, length // 2))
    penalty = DAMPING * length * np.diag(np.arange(basis.shape[2]) ** 4.0)
    # A polynomial is least sure at the ends of its window.
    taper = (1.001 - place**2) ** 4
    shots, returned = np.nan_to_num(heights), np.isfinite(heights)
    kept = returned
    for _ in range(PASSES + 1):
        weight, total = kept.sum(axis=1)[rows], (kept * shots).sum(axis=1)[rows]
        normal = (basis.mT * weight[:, None]) @ basis + penalty + 1e-9 * np.eye(len(penalty))
        fits = (basis @ np.linalg.solve(normal, basis.mT @ total[..., None]))[..., 0]
        trust = taper * (weight.sum(axis=1, keepdims=True) + 1e-9)
        fit = np.bincount(rows.ravel(), (trust * fits).ravel()) / np.bincount(
            rows.ravel(), trust.ravel()
        )
        kept = returned & (shots > fit[:, None] - BELOW) & (shots < fit[:, None] + ABOVE)
    return fit


def treetop_filter(heights: Floats, seconds: Floats) -> Floats:
    """Keep each laser's highest shots of each second, smooth them, and average the lasers."""
    step = typical_step(seconds)
    working = fill_gaps(heights[:, np.isfinite(heights).any(axis=0)])
    window = (samples_in(TREETOP_WINDOW, step), 1)
    highest = percentile_filter(working, 100 * (1 - TREETOP_SHARE / 2), window, mode="nearest")
    return running_mean(highest.mean(axis=1), samples_in(TREETOP_SMOOTHING, step))


def _filtered(heights: Floats, seconds: Floats, method: str) -> Floats:
    returns = np.isfinite(heights).sum(axis=1)
    if method == "none" or np.count_nonzero(returns) < 2:
        mean = np.nansum(heights, axis=1) / np.maximum(returns, 1)
        altitude = fill_gaps(np.where(returns > 0, mean, np.nan))
    elif method == "treetop":
        altitude = treetop_filter(heights, seconds)
    else:
        altitude = polynomial_filter(heights, seconds)
    return np.where(near(returns > 0, seconds, LONGEST_BRIDGE), altitude, np.nan)
