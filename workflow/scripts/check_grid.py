"""Refuses a map grid that is too large, as soon as the positions are known."""

from pathlib import Path

from aemcore.config.data import LineRanges
from aemcore.core.parquet import read_columns
from aemcore.core.stored import RECORDS
from aemcore.gridding.grid import check_extent
from aemcore.pipeline.job import Job, script


@script
def check_grid(
    job: Job, *, imported: Path, left_out: LineRanges, cell_size: float, margin: float
) -> None:
    """``cell_size`` and ``margin`` are in m. The entry stays empty."""
    line, easting, northing = read_columns(imported / RECORDS, "line", "easting", "northing")
    check_extent(line, easting, northing, left_out, cell_size, margin)
