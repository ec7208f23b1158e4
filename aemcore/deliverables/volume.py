"""The depth slices of all models as one 3D volume."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from aemcore.deliverables.slice_store import read_slice_index, read_slices, read_surface
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster, Slice
from aemcore.tables import Floats


@dataclass(frozen=True, eq=False)
class Volume:
    """It may be larger than memory, so its slices stay in the store until they are asked for."""

    grid: Grid
    depths: Floats  # the boundaries of the slices, in m below ground
    surface: Raster  # m above sea level
    entries: dict[str, Path]  # the `grids_<kind>` entry of each kind of model

    @classmethod
    def open(cls, entries: dict[str, Path]) -> Self:
        first, *others = (read_slice_index(folder) for folder in entries.values())
        if any(other.grid != first.grid for other in others):
            raise ValueError("the models were gridded on different grids")
        intervals = [one.interval for one in first.slices if one.interval.datum == "depth"]
        depths = np.array([intervals[0].top, *(interval.bottom for interval in intervals)])
        return cls(first.grid, depths, read_surface(next(iter(entries.values()))), entries)

    def slices(self, kind: str) -> Iterator[Slice]:
        """One model's depth slices, from the top down."""
        return read_slices(self.entries[kind], "depth")
