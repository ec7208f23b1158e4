"""Colours the gridded slices as GeoTIFF images, and writes the QGIS project in those colours."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.colours import resistivity_colours, resolve_scale
from aemcore.pipeline.job import Job, script
from aemcore.products.names import survey_stem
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
    has_fates: bool = False,
) -> None:
    """One .tif a slice of this ``datum``. The project, which holds elevations, goes with those.

    The ``smooth`` models set any limit that ``colours`` leaves open.
    """
    main = read_model_set(smooth, without=GATES)
    scale = resolve_scale(colours, main)
    write_slice_images(job.result, grids, datum, scale, survey)
    if datum == "elevation":
        indices = {kind: read_slice_index(entry) for kind, entry in grids.items()}
        path, palette = job.result(f"{survey_stem(survey)}.qgs"), resistivity_colours(scale)
        write_qgis_project(path, survey, main, indices, palette, has_fates=has_fates)
