"""Colours the gridded slices as GeoTIFF images, and writes the QGIS project in those colours."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.deliverables.names import survey_stem
from aemcore.deliverables.qgis_project import write_qgis_project
from aemcore.deliverables.slice_store import read_slice_index
from aemcore.figures.colours import resistivity_colours, resolve_scale
from aemcore.figures.slice_images import write_slice_images
from aemcore.formats.store.parquet import GATES, read_model_set
from aemcore.pipeline.job import Job, script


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
