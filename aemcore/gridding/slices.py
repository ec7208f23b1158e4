"""The records of mean-resistivity slices."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from aemcore.gridding.grid import Grid

Raster = NDArray[np.float32]  # on a Grid; NaN where blank


@dataclass(frozen=True)
class Interval:
    """A slab of ground, in m below the surface or in m above sea level."""

    top: float
    bottom: float
    datum: Literal["depth", "elevation"] = "depth"

    @property
    def label(self) -> str:
        """Such as "depth 0 to 5 m"."""
        return f"{self.datum} {self.top:g} to {self.bottom:g} m"


@dataclass(frozen=True)
class Variogram:
    """nugget + partial_sill (1 - (1 + roundness h) exp(-h)), where h is 3 distance / range."""

    partial_sill: float
    range: float  # m
    nugget: float
    roundness: float = 0.0  # 0 is the exponential model, and 1 Matern's of order 3/2


@dataclass(frozen=True, kw_only=True, eq=False)
class Slice:
    """The gridded mean resistivity of one interval."""

    interval: Interval
    grid: Grid
    resistivity: Raster  # ohm m
    variance: Raster  # the kriging variance of log10 resistivity; blank if it was not kriged
    soundings: int  # how many have a mean here; with none, the whole slice is blank
    variogram: Variogram | None  # of log10 resistivity; None where nothing was kriged


def intervals_between(depths: Sequence[float], elevations: Sequence[float] = ()) -> list[Interval]:
    """The depth intervals and then the elevation intervals, each from the top down."""
    return [
        *(Interval(top, bottom) for top, bottom in pairwise(sorted(depths))),
        *(Interval(*pair, "elevation") for pair in pairwise(sorted(elevations, reverse=True))),
    ]
