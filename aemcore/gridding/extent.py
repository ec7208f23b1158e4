"""Foresees the size of the maps' grid from the records, before there are any models."""

import numpy as np

from aemcore.config.lines import LineRanges, within
from aemcore.gridding.grid import Grid
from aemcore.tables import Floats, Integers

# Outlying records may yet be culled, so they are left to the check that gridding itself makes.
CORE_PERCENTILES = (5, 95)


def check_extent(
    line: Integers,
    easting: Floats,
    northing: Floats,
    left_out: LineRanges,
    cell_size: float,
    margin: float,
) -> None:
    """Refuse too large a grid over the lines not ``left_out``. All lengths are in m."""
    is_mapped = np.isin(line, [n for n in np.unique(line).tolist() if not within(n, left_out)])
    if is_mapped.any():
        east, north = (
            np.percentile(axis[is_mapped], CORE_PERCENTILES) for axis in (easting, northing)
        )
        Grid.around(east, north, cell_size, margin).check_size("maps.cell_size")
