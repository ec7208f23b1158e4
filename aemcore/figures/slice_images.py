"""A slice as a coloured GeoTIFF image."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.figures.colours import describe_scale, resistivity_colours
from aemcore.gridding.slices import Slice
from aemcore.gridding.smoothing import smoothed


def write_slice_image(path: Path, one: Slice, scale: ColourScale, crs: str) -> None:
    """``scale`` must have both its limits, as ``resolve_scale`` gives it."""
    palette, norm = resistivity_colours(scale)
    grid, resistivity = smoothed(one.grid, one.resistivity)
    rgba = palette(norm(resistivity), bytes=True)
    write_colour_tiff(path, grid, rgba, crs, {"COLOUR_SCALE": describe_scale(scale)})
