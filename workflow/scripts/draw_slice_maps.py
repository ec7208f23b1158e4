"""Draws every mean-resistivity slice."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.deliverables.slice_store import read_slice_index, read_slices
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.report.fragments import write_fragment
from aemcore.report.slice_chapter import slice_chapter


@script
def draw_slice_maps(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    grids: list[Path],
    colours: ColourScale,
    mean: str,
    boreholes: Path | None = None,
) -> None:
    """``models`` and ``grids`` hold the same kinds, the smooth one first."""
    model_sets = [read_model_set(folder) for folder in models]
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    grid, slices = read_slice_index(grids[0]).grid, [read_slices(folder) for folder in grids]
    holes = load_boreholes(boreholes)
    chapter = slice_chapter(label, model_sets, grid, slices, key, mean, job.result, holes)
    write_fragment(job.output, [chapter])
