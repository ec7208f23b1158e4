"""Colours the gridded slices as GeoTIFF images, and writes the QGIS project in those colours."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.colours import resistivity_colours, resolve_scale
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import files_and_notices
from aemcore.products.qgis.project import write_qgis_project
from aemcore.products.slices.files import read_slice_index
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
    mapped: dict[str, Path] | None = None,
) -> None:
    """One .tif a slice of this ``datum``. The project shows the files of the ``mapped`` stages.

    The ``smooth`` models set any limit that ``colours`` leaves open.
    """
    main = read_model_set(smooth, without=GATES)
    scale = resolve_scale(colours, main)
    write_slice_images(job.deliver, grids, datum, scale, survey)
    if mapped:
        files, _ = files_and_notices(mapped.values())
        extent = read_slice_index(grids[main.kind]).grid.extent
        write_qgis_project(job.deliver, survey, files, resistivity_colours(scale), extent)
