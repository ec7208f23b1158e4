"""The chapters of sections: along every flight line, and along the user's own paths."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aemcore.config.figures import Polyline
from aemcore.deliverables.names import safe_name
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.line_sections import draw_line_sections
from aemcore.figures.polyline_sections import draw_polyline_section
from aemcore.figures.tracks import distance_along
from aemcore.report.document import Chapter, Figure, Paragraph, Table, number_cell
from aemcore.tables import Located, ModelSet, Soundings

INTRODUCTION = (
    "Sections show the models under their topography, and run from west to east or from south to "
    "north, whichever way the line was flown. Below the standard depth of investigation (DOI) the "
    "colours are faded: there the constraints, not the data, decide the model. Gaps are soundings "
    "that gave no model."
)


def line_chapter(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    soundings: Soundings | None,
    key: ColourKey,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Save the section of every line that has a model. The table is of the first model set."""
    lines = draw_line_sections(
        label, model_sets, soundings, key, lambda line: path_of(_line_file(line))
    )
    figures = [Figure(_line_file(line), f"Section of line {line}.", wide=True) for line in lines]
    table = _line_table(model_sets[0], model_sets[0].models if soundings is None else soundings)
    return Chapter("Line sections", [Paragraph(INTRODUCTION), table, *figures], new_page=True)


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


def polyline_chapter(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    polylines: tuple[Polyline, ...],
    key: ColourKey,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Save the section along each path."""
    rows, figures = [], []
    for position, polyline in enumerate(polylines, 1):
        # The position keeps apart names that differ only in what a file name cannot hold.
        file = f"figures/sections/path_{position}_{safe_name(polyline.name)}.png"
        draw_polyline_section(label, model_sets, polyline, key, path_of(file))
        figures.append(Figure(file, f"Section {polyline.name}.", wide=True))
        rows += [[polyline.name, f"{east:.0f}", f"{north:.0f}"] for east, north in polyline.points]
    explanation = Paragraph(
        "Each place on a path shows the nearest model, unchanged, and the bottom panel says how "
        "far away that is. Upright lines mark the path's corners."
    )
    table = Table("The corners of each path.", ["Section", "Easting (m)", "Northing (m)"], rows)
    return Chapter("Sections along chosen paths", [explanation, table, *figures])
