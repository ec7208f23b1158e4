"""Slices as coloured GeoTIFF images."""

from collections.abc import Callable, Mapping
from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.deliverables.datum import write_datum
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.deliverables.slice_store import read_slices
from aemcore.figures.colours import describe_scale, resistivity_colours
from aemcore.gridding.slices import Slice
from aemcore.gridding.smoothing import smoothed


def write_slice_images(
    path_of: Callable[[str], Path],
    grids: Mapping[str, Path],
    datum: str,
    scale: ColourScale,
    survey: Identity,
) -> None:
    """Those of one ``datum``. ``grids`` has the entry of each kind of model."""
    for kind, entry in grids.items():
        for one in read_slices(entry, datum):
            path = path_of(f"{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.tif")
            write_slice_image(path, one, scale, survey.crs)
            # Also for the .shp and .asc of this name, so that a new datum needs no new gridding.
            write_datum(path, survey.vertical_datum)


def write_slice_image(path: Path, one: Slice, scale: ColourScale, crs: str) -> None:
    """``scale`` must have both its limits, as ``resolve_scale`` gives it."""
    palette, norm = resistivity_colours(scale)
    grid, resistivity = smoothed(one.grid, one.resistivity)
    rgba = palette(norm(resistivity), bytes=True)
    write_colour_tiff(path, grid, rgba, crs, {"COLOUR_SCALE": describe_scale(scale)})
