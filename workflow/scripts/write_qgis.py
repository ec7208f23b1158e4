"""Writes the QGIS project, of the files that other stages deliver with a style."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.colours import resistivity_colours, resolve_scale
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import files_and_notices
from aemcore.products.qgis import write_qgis_project
from aemcore.products.slices.files import read_slice_index


@script
def write_qgis(
    job: Job,
    *,
    mapped: list[Path],
    models: Path,
    grid: Path,
    colours: ColourScale,
    survey: Identity,
) -> None:
    """``models`` set any limit that ``colours`` leaves open, and ``grid`` the first view."""
    scale = resolve_scale(colours, read_model_set(models, without=GATES))
    files, _ = files_and_notices(mapped)
    extent = read_slice_index(grid).grid.extent
    write_qgis_project(job.deliver, survey, files, resistivity_colours(scale), extent)
