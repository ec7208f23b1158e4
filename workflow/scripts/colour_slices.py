"""Colours the gridded slices as GeoTIFF images."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.colours import resolve_scale
from aemcore.pipeline.job import Job, script
from aemcore.products.slices.pictures import write_slice_images


@script
def colour_slices(
    job: Job,
    *,
    grids: dict[str, Path],
    smooth: Path,
    colours: ColourScale,
    survey: Identity,
    datum: str,
) -> None:
    """One .tif a slice of this ``datum``. The ``smooth`` models set any limit that is left open."""
    scale = resolve_scale(colours, read_model_set(smooth, without=GATES))
    write_slice_images(job.deliver, grids, datum, scale, survey)
