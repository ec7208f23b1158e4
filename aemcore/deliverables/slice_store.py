"""Slices as they are kept in a `grids_<kind>` or `depth_grids_<kind>` entry of the store."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from aemcore.copying import share
from aemcore.formats.store.parquet import read_record, write_record
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Interval, Raster, Slice, Variogram

INDEX = "slices.json"
SURFACE = "surface.parquet"


@dataclass(frozen=True)
class SliceSummary:
    """A Slice without its rasters."""

    interval: Interval
    soundings: int
    variogram: Variogram | None


@dataclass(frozen=True)
class SliceIndex:
    """What an entry holds: depth slices first, then elevation slices, each from the top down."""

    grid: Grid
    slices: tuple[SliceSummary, ...]


def write_slices(
    folder: Path, grid: Grid, slices: Iterable[Slice], after: Sequence[SliceSummary] = ()
) -> None:
    """It holds one at a time. ``after`` are those that the folder has already."""
    summaries = list(after)
    for number, one in enumerate(slices, len(after)):
        path = _slice_path(folder, number)
        _write_rasters(path, resistivity=one.resistivity, variance=one.variance)
        summaries.append(SliceSummary(one.interval, one.soundings, one.variogram))
    write_record(SliceIndex(grid, tuple(summaries)), folder / INDEX)


def extend_slices(source: Path, folder: Path, further: Iterable[Slice]) -> None:
    """Write the slices of ``source``, which take no more room, and then the ``further`` ones."""
    index = read_slice_index(source)
    for number in range(len(index.slices)):
        share(_slice_path(source, number), _slice_path(folder, number))
    write_slices(folder, index.grid, further, after=index.slices)


def read_slice_index(folder: Path) -> SliceIndex:
    return read_record(SliceIndex, folder / INDEX)


def read_slices(folder: Path, datum: str | None = None) -> Iterator[Slice]:
    """All, or those of one datum, in the order of the index. Each is read when it is reached."""
    index = read_slice_index(folder)
    for number, summary in enumerate(index.slices):
        if datum not in (None, summary.interval.datum):
            continue
        rasters = _read_rasters(_slice_path(folder, number), index.grid)
        yield Slice(
            grid=index.grid,
            resistivity=rasters["resistivity"],
            variance=rasters["variance"],
            **vars(summary),
        )


def write_surface(folder: Path, surface: Raster) -> None:
    _write_rasters(folder / SURFACE, elevation=surface)


def read_surface(folder: Path) -> Raster:
    """The ground's elevation in m, kriged from that of the soundings."""
    return _read_rasters(folder / SURFACE, read_slice_index(folder).grid)["elevation"]


def _slice_path(folder: Path, number: int) -> Path:
    return folder / f"slice_{number:03d}.parquet"


def _write_rasters(path: Path, **rasters: Raster) -> None:
    table = pa.table({name: raster.ravel() for name, raster in rasters.items()})
    pq.write_table(table, path, use_dictionary=False, write_statistics=False)


def _read_rasters(path: Path, grid: Grid) -> dict[str, Raster]:
    with pq.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    return {name: np.array(table[name]).reshape(grid.shape) for name in table.column_names}
