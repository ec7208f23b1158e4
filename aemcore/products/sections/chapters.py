"""The chapters of sections: along every flight line, and along the user's own paths."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from aemcore.config.data import within
from aemcore.config.figures import Polyline, SectionLayout
from aemcore.core.tables import Located, ModelSet, Soundings
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.drawing.keys import ColourKey
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import MapSheet
from aemcore.drawing.section_sheet import Overlay
from aemcore.drawing.sheet import MUTED, VERMILION
from aemcore.drawing.tracks import Extent, Trace, distance_along
from aemcore.products.names import safe_name
from aemcore.products.sections.lines import draw_line_sections, line_models, line_traces
from aemcore.products.sections.overlays import Crossings
from aemcore.products.sections.pages import (
    SectionPages,
    draw_polyline_section,
    section_along,
    trace_of,
)

NAME_PLACES = (0.0, 1.0, 0.25, 0.75, 0.5)  # shares of a section's length, the best first

logger = logging.getLogger(__name__)

SECTION_MAP = "figures/QC_maps/sections.png"
USUAL_LINES = 3  # that get full pages
INTRODUCTION = (
    "Sections show the models under their topography. Those of flight lines run from west to east "
    "or from south to north, whichever way the line was flown. Below the standard depth of "
    "investigation (DOI) the colours are {below_doi}: there the constraints, not the data, decide "
    "the model. Gaps are soundings that gave no model. Upright lines above the ground mark "
    "crossings."
)
PATHS = (
    "Each place on a chosen path shows the nearest model, unchanged, and the bottom panel says how "
    "far away that is. Dotted lines mark the path's corners."
)
LINES = "Each line's models, with the data, the models' response and the data residual."


def draw_section_map(
    label: SurveyLabel, survey: Located, traces: Sequence[Trace], path: Path
) -> None:
    """Each trace starts at a dot, and is named if there is room."""
    easting = np.concatenate([survey.easting, *(trace.easting for trace in traces)])
    northing = np.concatenate([survey.northing, *(trace.northing for trace in traces)])
    with MapSheet(label, Extent.around(easting, northing)) as sheet:
        sheet.show_tracks(survey, "white" if label.geography.basemap else MUTED)
        taken: list[Bbox] = []
        for trace in traces:
            (line,) = sheet.frame.plot(trace.easting, trace.northing, "o-", color=VERMILION)
            line.set(markevery=[0], markersize=4, linewidth=1.4, zorder=4)
            line.set_path_effects([withStroke(linewidth=2.6, foreground="white")])
            _name(sheet, trace, taken)
        sheet.save_map(path, "Where the sections lie", "each starts at its dot")


def _name(sheet: MapSheet, trace: Trace, taken: list[Bbox]) -> None:
    plate = {"facecolor": "white", "edgecolor": VERMILION, "linewidth": 0.5, "pad": 1.5}
    text = sheet.frame.annotate(trace.name, (0, 0), (0, 6), textcoords="offset points", bbox=plate)
    text.set(size=7.5, va="bottom", zorder=5)
    for share in NAME_PLACES:
        x, y = trace.at(np.array(share * trace.distance[-1]))
        text.xy = float(x), float(y)
        for side in ("center", "left", "right"):
            text.set(ha=side)
            box = text.get_window_extent().padded(3)
            is_inside = all(sheet.frame.bbox.contains(*corner) for corner in box.corners())
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                return
    text.remove()


def section_chapters(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    soundings: Soundings | None,
    key: ColourKey,
    polylines: tuple[Polyline, ...],
    layout: SectionLayout,
    path_of: Callable[[str], Path],
    overlays: Sequence[Overlay] = (),
) -> list[Chapter]:
    """Save the full pages and their map, and the data page of every line that has a model."""
    survey: Located = model_sets[0].models if soundings is None else soundings
    inverted = set(np.unique(model_sets[0].models.line).tolist())
    lines = {number: trace for number, trace in line_traces(survey).items() if number in inverted}
    overlays = [Crossings(label, [*map(trace_of, polylines), *lines.values()]), *overlays]
    pages = SectionPages(label, survey, key, layout, overlays)
    chosen = {number: lines[number] for number in _chosen_lines(lines, layout)}
    introduction = Paragraph(INTRODUCTION.format(below_doi=layout.below_doi))
    chapters, opening = [], [introduction]
    if chosen or polylines:
        blocks = _full_pages(pages, model_sets, polylines, chosen, path_of)
        chapters.append(Chapter("Cross-sections", [introduction, *blocks], new_page=True))
        opening = []
    drawn = draw_line_sections(
        label, model_sets, soundings, key, lambda line: path_of(_line_file(line)), layout, overlays
    )
    figures = [Figure(_line_file(line), f"Section of line {line}.", wide=True) for line in drawn]
    blocks = [Paragraph(LINES), *opening, _line_table(model_sets[0], survey), *figures]
    return [*chapters, Chapter("Line sections", blocks, new_page=True)]


def _chosen_lines(lines: dict[int, Trace], layout: SectionLayout) -> list[int]:
    if layout.lines is None:
        longest = max(trace.distance[-1] for trace in lines.values())
        long = [number for number, trace in lines.items() if trace.distance[-1] >= longest / 2]
        spread = (np.arange(USUAL_LINES) + 0.5) / USUAL_LINES
        return sorted({long[int(share * len(long))] for share in spread})
    for span in layout.lines:
        if not any(within(number, (span,)) for number in lines):
            logger.warning(
                "figures.section_layout.lines names %s, but no such line has a model. The lines "
                "run from %d to %d.",
                *("-".join(map(str, dict.fromkeys(span))), min(lines), max(lines)),
            )
    return [number for number in lines if within(number, layout.lines)]


def _full_pages(
    pages: SectionPages,
    model_sets: list[ModelSet],
    polylines: tuple[Polyline, ...],
    lines: dict[int, Trace],
    path_of: Callable[[str], Path],
) -> list[Block]:
    def file(stem: str, page: int) -> str:
        return f"figures/sections/{stem}{f'_page{page}' * (page > 1)}.png"

    def saved(stem: str, title: str, draw: Callable[[Callable[[int], Path]], int]) -> list[Figure]:
        count = draw(lambda page: path_of(file(stem, page)))
        return [
            Figure(file(stem, n), f"{title}{f', page {n} of {count}' * (count > 1)}.", wide=True)
            for n in range(1, count + 1)
        ]

    # A path that misses the survey would shrink it to a speck on the map.
    paths = [trace_of(line) for line in polylines if section_along(model_sets[0], line)]
    draw_section_map(pages.label, pages.survey, [*paths, *lines.values()], path_of(SECTION_MAP))
    blocks: list[Block] = [Figure(SECTION_MAP, "Where the sections lie. Each starts at its dot.")]
    if polylines:
        header = ["Section", "Easting (m)", "Northing (m)"]
        rows = [[line.name, f"{x:.0f}", f"{y:.0f}"] for line in polylines for x, y in line.points]
        blocks += [Paragraph(PATHS), Table("The corners of each path.", header, rows)]
    for position, polyline in enumerate(polylines, 1):
        # The position keeps apart names that differ only in what a file name cannot hold.
        stem = f"path_{position}_{safe_name(polyline.name)}"
        draw = partial(draw_polyline_section, pages, model_sets, polyline)
        blocks += saved(stem, f"Section {polyline.name}", draw)
    for number, trace in lines.items():
        sections = line_models(model_sets, pages.survey, number)
        heading = f"Section along line {number}", f"{trace.distance[-1] / 1000:.1f} km"
        blocks += saved(
            f"path_line_{number}", heading[0], partial(pages.draw, trace, sections, heading)
        )
    return blocks


def _line_file(line: int) -> str:
    return f"figures/sections/line_{line}.png"


def _line_table(model_set: ModelSet, survey: Located) -> Table:
    rows = []
    inverted = dict(model_set.models.lines())
    for line, span in survey.lines():
        models = model_set.models.take(inverted.get(line, slice(0)))
        length = distance_along(survey.easting[span], survey.northing[span])[-1]
        residual, doi = (
            np.median(values) if len(values) else np.nan
            for values in (models.residual, models.doi_standard)
        )
        counts = (span.stop - span.start, len(models), models.flagged.sum())
        rows.append(
            [
                str(line),
                number_cell(length / 1000, 2),
                *map(number_cell, counts),
                number_cell(residual, 2),
                number_cell(doi),
            ]
        )
    header = ["Line", "Length (km)", "Soundings", "Models", "Flagged", "Residual", "DOI (m)"]
    caption = (
        f"The flight lines, with the {model_set.kind} model's median data residual and median "
        "standard DOI. A line with no model has no section."
    )
    return Table(caption, header, rows)
