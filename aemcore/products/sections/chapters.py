"""The chapters of sections: along every flight line, and along the user's own paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from aemcore.config.data import within
from aemcore.config.figures import Polyline, SectionLayout
from aemcore.core.notices import Concern, notify
from aemcore.core.products import Product
from aemcore.core.tables import Located, ModelSet
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph, Tabular
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import MapSheet
from aemcore.drawing.sheet import MUTED, VERMILION, claim_room
from aemcore.drawing.spread import percentiles
from aemcore.drawing.tracks import Extent, Trace, distance_along
from aemcore.products.names import safe_name
from aemcore.products.sections.lines import FlightLine, by_title, draw_line_sections, flight_lines
from aemcore.products.sections.overlays import Crossings
from aemcore.products.sections.pages import SectionPages, draw_polyline_section, section_along

NAME_PLACES = (0.0, 1.0, 0.25, 0.75, 0.5)  # shares of a section's length, the best first


SECTION_MAP = Product(
    "figures/QC_maps/sections.png", "Where the sections lie. Each starts at its dot."
)
LINE_PAGE = Product(
    "figures/sections/line_{line}.png", "A flight line's models and residual, with any data."
)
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
            if claim_room(sheet.frame, text.get_window_extent().padded(3), taken):
                return
    text.remove()


def section_chapters(pages: SectionPages, polylines: Sequence[Polyline]) -> list[Chapter]:
    """Save the full pages and their map, and the data page of every line that has a model."""
    subject, layout = pages.subject, pages.layout
    inverted = set(np.unique(subject.main.models.line).tolist())
    lines = {n: trace for n, trace in flight_lines(subject.survey).items() if n in inverted}
    crossings = Crossings(subject.label, [*map(Trace.of, polylines), *lines.values()])
    pages = replace(pages, overlays=[crossings, *pages.overlays])
    chosen = {number: lines[number] for number in _chosen_lines(lines, layout)}
    introduction = Paragraph(INTRODUCTION.format(below_doi=layout.below_doi))
    chapters, opening = [], [introduction]
    if chosen or polylines:
        blocks = _full_pages(pages, polylines, chosen)
        chapters.append(Chapter("Cross-sections", [introduction, *blocks], new_page=True))
        opening = []
    drawn = draw_line_sections(subject, LINE_PAGE, pages.key, layout, pages.overlays)
    figures = [
        Figure(file, f"Section of line {n}.", wide=True, line=n) for n, file in drawn.items()
    ]
    blocks = [Paragraph(LINES), *opening, _line_table(subject.main, subject.survey), *figures]
    return [*chapters, Chapter("Line sections", blocks, new_page=True)]


def _chosen_lines(lines: Mapping[int, Trace], layout: SectionLayout) -> list[int]:
    if layout.lines is None:
        longest = max(trace.distance[-1] for trace in lines.values())
        long = [number for number, trace in lines.items() if trace.distance[-1] >= longest / 2]
        spread = (np.arange(USUAL_LINES) + 0.5) / USUAL_LINES
        return sorted({long[int(share * len(long))] for share in spread})
    for span in layout.lines:
        if not any(within(number, (span,)) for number in lines):
            named = "-".join(map(str, dict.fromkeys(span)))
            notify(
                Concern.PRODUCTS,
                f"A full-page section of {named} was asked for, but no such line has a model.",
                f"Check figures.section_layout.lines: they run from {min(lines)} to {max(lines)}.",
            )
    return [number for number in lines if within(number, layout.lines)]


def _full_pages(
    pages: SectionPages, polylines: Sequence[Polyline], lines: dict[int, FlightLine]
) -> list[Block]:
    subject = pages.subject
    # A path that misses the survey would shrink it to a speck on the map.
    paths = [Trace.of(line) for line in polylines if section_along(subject.main, line)]
    file = subject.deliver(SECTION_MAP)
    draw_section_map(subject.label, subject.survey, [*paths, *lines.values()], file.path)
    blocks: list[Block] = [Figure(file.name, file.description)]
    if polylines:
        header = ["Section", "Easting (m)", "Northing (m)"]
        rows = [[line.name, f"{x:.0f}", f"{y:.0f}"] for line in polylines for x, y in line.points]
        blocks += [Paragraph(PATHS), Tabular("The corners of each path.", header, rows)]
    for position, polyline in enumerate(polylines, 1):
        # The position keeps apart names that differ only in what a file name cannot hold.
        blocks += draw_polyline_section(pages, polyline, f"{position}_{safe_name(polyline.name)}")
    for n, trace in lines.items():
        heading = f"line_{n}", f"Section along line {n}", f"{trace.distance[-1] / 1000:.1f} km"
        blocks += pages.draw(trace, by_title(trace.place(subject.model_sets)), heading)
    return blocks


def _line_table(model_set: ModelSet, survey: Located) -> Tabular:
    rows = []
    inverted = dict(model_set.models.lines())
    for line, span in survey.lines():
        models = model_set.models.take(inverted.get(line, slice(0)))
        length = distance_along(survey.easting[span], survey.northing[span])[-1]
        residual, doi = (percentiles(v, [50])[0] for v in (models.residual, models.doi_standard))
        counts = span.stop - span.start, len(models), models.flagged.sum()
        rows.append([line, length / 1000, *counts, residual, doi])
    formats = {"Line": "", "Length (km)": ",.2f", "Soundings": ",.0f", "Models": ",.0f"}
    formats |= {"Flagged": ",.0f", "Residual": ",.2f", "DOI (m)": ",.0f"}
    caption = (
        f"The flight lines, with the {model_set.kind} model's median data residual and median "
        "standard DOI. A line with no model has no section."
    )
    return Tabular.of(caption, formats, rows)
