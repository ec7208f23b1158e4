"""Draws every mean-resistivity slice."""

from pathlib import Path

from aemcore.config.figures import ColourScale
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.slice_store import read_slice_index, read_slices
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.slice_maps import draw_slice_map
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.report.fragments import write_fragment

AVERAGES = {
    "horizontal": "the reciprocal of the thickness-weighted mean conductivity",
    "vertical": "the thickness-weighted mean resistivity",
}


def draw_slice_maps(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    grids: list[Path],
    colours: ColourScale,
    mean: str,
) -> None:
    """``models`` and ``grids`` hold the same kinds, the smooth one first."""
    model_sets = [read_model_set(folder) for folder in models]
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    chapters: list[Chapter] = []
    with MapSheet(label, Extent(*read_slice_index(grids[0]).grid.extent)) as sheet:
        for model_set, folder in zip(model_sets, grids, strict=True):
            kind, figures = model_set.kind, []
            for one in read_slices(folder):
                file = f"figures/{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.png"
                detail = f"{kind} model  ·  {mean} mean  ·  {one.grid.cell_size:g} m grid"
                draw_slice_map(sheet, one, model_set.models, key, detail, job.result(file))
                caption = (
                    f"Mean resistivity of the {kind} model, {one.interval.label}, from "
                    f"{one.soundings:,} of {len(model_set.models):,} models."
                )
                figures.append(Figure(file, caption))
            chapters.append(Chapter(f"{kind.capitalize()} model", figures, new_page=bool(chapters)))
    introduction = Paragraph(
        f"Each map shows the {mean} mean of an interval: {AVERAGES[mean]}. Models are cut off at "
        "their standard depth of investigation, and the logarithm of the mean is gridded. White "
        "areas have no such model within the search radius. Any thin lines are flight lines."
    )
    write_fragment(job.output, [Chapter("Mean resistivity maps", [introduction], chapters, True)])
