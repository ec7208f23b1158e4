"""Colours the kriged slices as GeoTIFF images."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.deliverables.slice_store import read_slices
from aemcore.figures.colours import resistivity_colours, resolve_scale
from aemcore.formats.store.parquet import read_model_set
from aemcore.gridding.smoothing import smoothed
from aemcore.pipeline.job import Job


def colour_slices(
    job: Job, *, grids: dict[str, Path], smooth: Path, colours: ColourScale, crs: str
) -> None:
    """One .tif a slice. The ``smooth`` models set any limit that ``colours`` leaves open."""
    scale = resolve_scale(colours, read_model_set(smooth))
    palette, norm = resistivity_colours(scale)
    legend = f"{scale.palette}, logarithmic from {scale.minimum:g} to {scale.maximum:g} ohm m"
    for kind, entry in grids.items():
        for one in read_slices(entry):
            grid, resistivity = smoothed(one.grid, one.resistivity)
            path = job.result(f"{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.tif")
            rgba = palette(norm(resistivity), bytes=True)
            write_colour_tiff(path, grid, rgba, crs, {"COLOUR_SCALE": legend})
