"""Colours the gridded slices as GeoTIFF images, and writes the QGIS project in those colours."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.deliverables.datum import write_datum
from aemcore.deliverables.names import slice_folder, slice_stem, survey_stem
from aemcore.deliverables.qgis_project import write_qgis_project
from aemcore.deliverables.slice_store import read_slice_index, read_slices
from aemcore.figures.colours import resistivity_colours, resolve_scale
from aemcore.figures.slice_images import write_slice_image
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script


@script
def colour_slices(
    job: Job,
    *,
    grids: dict[str, Path],
    smooth: Path,
    colours: ColourScale,
    survey: Identity,
    has_fates: bool = False,
) -> None:
    """One .tif a slice. The ``smooth`` models set any limit that ``colours`` leaves open."""
    main = read_model_set(smooth)
    scale = resolve_scale(colours, main)
    for kind, entry in grids.items():
        for one in read_slices(entry):
            path = job.result(f"{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.tif")
            write_slice_image(path, one, scale, survey.crs)
            # Also for the .shp and .asc of this name, so that a new datum needs no new gridding.
            write_datum(path, survey.vertical_datum)
    indices = {kind: read_slice_index(entry) for kind, entry in grids.items()}
    path, palette = job.result(f"{survey_stem(survey)}.qgs"), resistivity_colours(scale)
    write_qgis_project(path, survey, main, indices, palette, has_fates=has_fates)
