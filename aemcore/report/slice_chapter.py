"""The chapter of mean-resistivity maps."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.figures.borehole_marks import mark_on_map
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.slice_maps import draw_slice_map
from aemcore.geology.boreholes import Borehole
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Slice
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.tables import ModelSet

AVERAGES = {
    "horizontal": "the reciprocal of the thickness-weighted mean conductivity",
    "vertical": "the thickness-weighted mean resistivity",
}


def slice_chapter(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    grid: Grid,
    slices: Sequence[Iterable[Slice]],
    key: ColourKey,
    mean: str,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole] = (),
) -> Chapter:
    """Save a map of each model set's ``slices``, which all lie on ``grid``."""
    chapters: list[Chapter] = []
    with MapSheet(label, Extent(*grid.extent)) as sheet:
        mark_on_map(sheet.frame, boreholes)
        for model_set, own in zip(model_sets, slices, strict=True):
            kind, figures = model_set.kind, []
            for one in own:
                file = f"figures/{slice_folder(one.interval, kind)}/{slice_stem(one.interval)}.png"
                detail = f"{kind} model  ·  {mean} mean  ·  {one.grid.cell_size:g} m grid"
                draw_slice_map(sheet, one, model_set.models, key, detail, path_of(file))
                datum = f" ({label.datum_text})" * (one.interval.datum == "elevation")
                caption = (
                    f"Mean resistivity of the {kind} model, {one.interval.label}{datum}, from "
                    f"{one.soundings:,} of {len(model_set.models):,} models."
                )
                figures.append(Figure(file, caption, printed=one.soundings > 0))
            chapters.append(Chapter(f"{kind.capitalize()} model", figures, new_page=bool(chapters)))
    introduction = Paragraph(
        f"Each map shows the {mean} mean of an interval: {AVERAGES[mean]}. Models are cut off at "
        "their standard depth of investigation, and the logarithm of the mean is gridded. An area "
        "is blank where its nearest sounding does not see the interval, or lies beyond the search "
        "radius. Any faint lines are flight lines."
    )
    return Chapter("Mean resistivity maps", [introduction], chapters, new_page=True)
