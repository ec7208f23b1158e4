"""Colours the kriged slices as GeoTIFF images."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.deliverables.datum import write_datum
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.slice_store import read_slices
from aemcore.figures.colours import resolve_scale
from aemcore.figures.slice_images import write_slice_image
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


@script
def colour_slices(
    job: Job, *, grids: dict[str, Path], smooth: Path, colours: ColourScale, survey: Identity
) -> None:
    """One .tif a slice. The ``smooth`` models set any limit that ``colours`` leaves open."""
    scale = resolve_scale(colours, read_model_set(smooth))
    for kind, entry in grids.items():
        for one in read_slices(entry):
            path = job.result(f"{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.tif")
            write_slice_image(path, one, scale, survey.crs)
            # Also for the .shp and .asc of this name, so that a new datum needs no new gridding.
            write_datum(path, survey.vertical_datum)
