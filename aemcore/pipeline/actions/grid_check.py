"""Refuses a map grid that is too large, as soon as the positions are known."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from aemcore.config.lines import LineRanges, within
from aemcore.formats.store.data import RECORDS
from aemcore.gridding.grid import Grid
from aemcore.pipeline.job import Job

# Outlying records may yet be culled, so they are left to the check that gridding itself makes.
CORE_PERCENTILES = (5, 95)


def check_grid(
    job: Job, *, imported: Path, left_out: LineRanges, cell_size: float, margin: float
) -> None:
    """``cell_size`` and ``margin`` are in m. The entry stays empty."""
    table = pq.read_table(imported / RECORDS, columns=["line", "easting", "northing"])
    line, *position = (column.to_numpy() for column in table.columns)
    is_mapped = np.isin(line, [n for n in np.unique(line).tolist() if not within(n, left_out)])
    if is_mapped.any():
        easting, northing = (np.percentile(axis[is_mapped], CORE_PERCENTILES) for axis in position)
        Grid.around(easting, northing, cell_size, margin).check_size("maps.cell_size")
