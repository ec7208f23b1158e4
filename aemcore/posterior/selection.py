"""Which soundings are sampled, and how long that will take."""

import math

import numpy as np

from aemcore.config.lines import within
from aemcore.config.uncertainty import Sampling
from aemcore.errors import InputError
from aemcore.tables import Integers, Located

CORE_SECONDS = 1.0  # of a sounding, longer runs included: see benchmarks/posterior.py


def choose(soundings: Located, settings: Sampling) -> Integers:
    """The rows on the chosen lines and in the area, thinned to the spacing."""
    west, south, east, north = settings.area or (-np.inf, -np.inf, np.inf, np.inf)
    x, y = soundings.easting, soundings.northing
    inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    chosen: list[int] = []
    for line, own in soundings.lines():
        rows = own.start + np.flatnonzero(inside[own])
        if len(rows) and (not settings.lines or within(line, settings.lines)):
            if settings.spacing:
                along = np.append(0, np.cumsum(np.hypot(np.diff(x[rows]), np.diff(y[rows]))))
                rows = rows[np.unique(along // settings.spacing, return_index=True)[1]]
            chosen += rows.tolist()
    if not chosen:
        raise InputError(
            "uncertainty.lines and uncertainty.area in the survey's YAML leave no sounding to "
            f"sample. The models lie on lines {soundings.line.min()} to {soundings.line.max()}, "
            f"within [{x.min():.0f}, {y.min():.0f}, {x.max():.0f}, {y.max():.0f}]. Widen or "
            "remove those settings."
        )
    return np.array(chosen)


def core_seconds(soundings: int, settings: Sampling) -> float:
    return CORE_SECONDS * soundings * settings.effort * math.sqrt(settings.variability)
