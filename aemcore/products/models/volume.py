"""The depth slices of all models as one 3D volume, and its VTK file (.vts) for ParaView.

The cells hang from the terrain. Each array is a run of zlib blocks, one block a level, appended to
the XML as raw bytes, so that only one level is ever held uncompressed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from isal import isal_zlib as zlib
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from aemcore.core.products import Product, ProductFile
from aemcore.core.tables import Floats
from aemcore.drawing.label import NOT_STATED
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster, Slice
from aemcore.products.slices.files import read_slice_index, read_slices, read_surface

HIDDEN_CELL = 32  # vtkDataSetAttributes::HIDDENCELL
ZLIB_LEVEL = 1

VTK = Product(
    "{survey}.vts",
    "The gridded volume, draped under the terrain, for ParaView.",
    {
        "resistivity_<model>": ("Ω m", "Gridded mean resistivity of the cell"),
        "vtkGhostType": ("", "Hides the cells that are blank"),
    },
)

DOCUMENT = """<?xml version="1.0"?>
<VTKFile type="StructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" \
compressor="vtkZLibDataCompressor">
<StructuredGrid WholeExtent="{extent}">
<FieldData>{fields}</FieldData>
<Piece Extent="{extent}">
<Points>{points}</Points>
<CellData Scalars="{first}">
{cells}
</CellData>
</Piece>
</StructuredGrid>
<AppendedData encoding="raw">
_"""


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


def write_vtk(file: ProductFile, volume: Volume, crs: str, datum: str | None = None) -> None:
    """Write `resistivity_<kind>` in ohm m for each model. A cell that all leave blank is hidden.

    Rows run from north to south and levels downward, which keeps the cells right-handed.
    """
    names = {f"resistivity_{kind}": kind for kind in volume.entries}
    file.holds([*names, "vtkGhostType"])
    arrays = [
        ('type="Float32" NumberOfComponents="3"', _compress(_corners(volume))),
        *(
            (f'type="Float32" Name="{name}"', _compress(_resistivity(volume, kind)))
            for name, kind in names.items()
        ),
        ('type="UInt8" Name="vtkGhostType"', _compress(_hidden(volume))),
    ]
    tags, offset = [], 0
    for attributes, blocks in arrays:
        tags.append(f'<DataArray {attributes} format="appended" offset="{offset}"/>')
        offset += sum(map(len, blocks))
    document = DOCUMENT.format(
        extent=f"0 {volume.grid.columns} 0 {volume.grid.rows} 0 {len(volume.depths) - 1}",
        fields=_text_field("crs", crs) + _text_field("vertical_datum", datum or NOT_STATED),
        points=tags[0],
        first=next(iter(names)),
        cells="\n".join(tags[1:]),
    )
    with file.path.open("wb") as xml:
        xml.write(document.encode())
        xml.writelines(block for _, blocks in arrays for block in blocks)
        xml.write(b"\n</AppendedData>\n</VTKFile>\n")


def _text_field(name: str, text: str) -> str:
    codes = " ".join(map(str, text.encode()))  # VTK spells a string as its bytes' numbers
    return f'<Array type="String" Name="{name}" NumberOfTuples="1" format="ascii">{codes} 0</Array>'


def _corners(volume: Volume) -> Iterator[NDArray[np.float32]]:
    grid, ground = volume.grid, _ground_at_corners(volume.surface)
    easting, northing = np.meshgrid(
        np.linspace(grid.west, grid.east, grid.columns + 1),
        np.linspace(grid.north, grid.south, grid.rows + 1),
    )
    for depth in volume.depths:
        yield np.stack([easting, northing, ground - depth], axis=-1, dtype="<f4")


def _ground_at_corners(surface: Raster) -> Raster:
    """The mean of the four cells at each corner. A blank cell takes its nearest one's elevation."""
    blank = np.isnan(surface)
    nearest = distance_transform_edt(blank, return_distances=False, return_indices=True)
    cells = np.pad(np.nan_to_num(surface[tuple(nearest)]), 1, mode="edge")
    return (cells[:-1, :-1] + cells[:-1, 1:] + cells[1:, :-1] + cells[1:, 1:]) / 4


def _resistivity(volume: Volume, kind: str) -> Iterator[Raster]:
    return (one.resistivity.astype("<f4") for one in volume.slices(kind))


def _hidden(volume: Volume) -> Iterator[NDArray[np.uint8]]:
    for level in zip(*(_resistivity(volume, kind) for kind in volume.entries), strict=True):
        yield np.where(np.isnan(level).all(axis=0), HIDDEN_CELL, 0).astype(np.uint8)


def _compress(levels: Iterable[NDArray[Any]]) -> list[bytes]:
    """The blocks, after a header: their number, their size, 0 for no short one, and each length."""
    blocks, size = [], 0
    for level in levels:
        blocks.append(zlib.compress(level.tobytes(), ZLIB_LEVEL))
        size = level.nbytes
    return [np.array([len(blocks), size, 0, *map(len, blocks)], "<u8").tobytes(), *blocks]
