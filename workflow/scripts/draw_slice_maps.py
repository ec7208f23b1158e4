"""Draws the mean-resistivity slices by depth, or by elevation, and lists them all."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.colours import resistivity_key, resolve_scale
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.slices.pictures import draw_slices, slice_chapter
from aemcore.products.subject import Subject


@script
def draw_slice_maps(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    grids: list[Path],
    colours: ColourScale,
    mean: str,
    datum: str,
    boreholes: Path | None = None,
) -> None:
    """``models`` and ``grids`` hold the same kinds, the smooth one first."""
    model_sets = [read_model_set(folder, without=GATES) for folder in models]
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    subject = Subject(label, job.deliver, model_sets, boreholes=load_boreholes(boreholes))
    draw_slices(subject, grids, datum, key, mean)
    if datum == "elevation":
        write_fragment(job.output, [slice_chapter(subject, grids, mean)])
