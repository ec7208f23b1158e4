"""The chapter of mean-resistivity maps."""

from collections.abc import Callable, Sequence
from pathlib import Path

from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.slice_store import read_slice_index, read_slices
from aemcore.figures.borehole_marks import mark_on_map
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.slice_maps import draw_slice_map
from aemcore.geology.boreholes import Borehole
from aemcore.gridding.slices import Interval
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.tables import ModelSet

AVERAGES = {
    "horizontal": "the reciprocal of the thickness-weighted mean conductivity",
    "vertical": "the thickness-weighted mean resistivity",
}


def draw_slices(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    grids: Sequence[Path],
    datum: str,
    key: ColourKey,
    mean: str,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole] = (),
) -> None:
    """Save a map of each slice of this ``datum``. ``grids`` has each model set's entry."""
    with MapSheet(label, Extent(*read_slice_index(grids[0]).grid.extent)) as sheet:
        mark_on_map(sheet.frame, boreholes)
        for model_set, entry in zip(model_sets, grids, strict=True):
            for one in read_slices(entry, datum):
                detail = f"{model_set.kind} model  ·  {mean} mean  ·  {one.grid.cell_size:g} m grid"
                path = path_of(_map_file(one.interval, model_set.kind))
                draw_slice_map(sheet, one, model_set.models, key, detail, path)


def _map_file(interval: Interval, kind: str) -> str:
    return f"figures/{slice_folder(interval, kind)}/{slice_stem(interval)}.png"


def slice_chapter(
    label: SurveyLabel, model_sets: list[ModelSet], grids: Sequence[Path], mean: str
) -> Chapter:
    chapters: list[Chapter] = []
    for model_set, entry in zip(model_sets, grids, strict=True):
        kind, figures = model_set.kind, []
        for one in read_slice_index(entry).slices:
            datum = f" ({label.datum_text})" * (one.interval.datum == "elevation")
            caption = (
                f"Mean resistivity of the {kind} model, {one.interval.label}{datum}, from "
                f"{one.soundings:,} of {len(model_set.models):,} models."
            )
            figures.append(
                Figure(_map_file(one.interval, kind), caption, printed=one.soundings > 0)
            )
        chapters.append(Chapter(f"{kind.capitalize()} model", figures, new_page=bool(chapters)))
    introduction = Paragraph(
        f"Each map shows the {mean} mean of an interval: {AVERAGES[mean]}. Models are cut off at "
        "their standard depth of investigation, and the logarithm of the mean is gridded. An area "
        "is blank where its nearest sounding does not see the interval, or lies beyond the search "
        "radius. Any faint lines are flight lines."
    )
    return Chapter("Mean resistivity maps", [introduction], chapters, new_page=True)
