"""Draws the section of every flight line, and those along the user's own paths."""

from pathlib import Path

import numpy as np

from aemcore.config.figures import ColourScale, Polyline
from aemcore.deliverables.names import safe_name
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import ColourKey, resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.line_sections import draw_line_sections
from aemcore.figures.polyline_sections import draw_polyline_section
from aemcore.figures.tracks import distance_along
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job
from aemcore.report.document import Chapter, Figure, Paragraph, Table, number_cell
from aemcore.report.fragments import write_fragment
from aemcore.tables import Located, ModelSet

INTRODUCTION = (
    "Sections show the models under their topography, and run from west to east or from south to "
    "north, whichever way the line was flown. Below the standard depth of investigation (DOI) the "
    "colours are faded: there the constraints, not the data, decide the model. Gaps are soundings "
    "that gave no model."
)


def draw_sections(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    soundings: Path | None,
    colours: ColourScale,
    polylines: tuple[Polyline, ...],
) -> None:
    """``models`` starts with the smooth one."""
    model_sets = [read_model_set(folder) for folder in models]
    stacked = read_soundings(soundings) if soundings else None
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    lines = draw_line_sections(
        label, model_sets, stacked, key, lambda line: job.result(_line_file(line))
    )
    figures = [Figure(_line_file(line), f"Section of line {line}.", wide=True) for line in lines]
    table = _line_table(model_sets[0], model_sets[0].models if stacked is None else stacked)
    chapters = [Chapter("Line sections", [Paragraph(INTRODUCTION), table, *figures], new_page=True)]
    if polylines:
        chapters.append(_draw_polylines(job, label, model_sets, polylines, key))
    write_fragment(job.output, chapters)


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


def _draw_polylines(
    job: Job,
    label: SurveyLabel,
    model_sets: list[ModelSet],
    polylines: tuple[Polyline, ...],
    key: ColourKey,
) -> Chapter:
    rows, figures = [], []
    for position, polyline in enumerate(polylines, 1):
        # The position keeps apart names that differ only in what a file name cannot hold.
        file = f"figures/sections/path_{position}_{safe_name(polyline.name)}.png"
        draw_polyline_section(label, model_sets, polyline, key, job.result(file))
        figures.append(Figure(file, f"Section {polyline.name}.", wide=True))
        rows += [[polyline.name, f"{east:.0f}", f"{north:.0f}"] for east, north in polyline.points]
    explanation = Paragraph(
        "Each place on a path shows the nearest model, unchanged, and the bottom panel says how "
        "far away that is. Upright lines mark the path's corners."
    )
    table = Table("The corners of each path.", ["Section", "Easting (m)", "Northing (m)"], rows)
    return Chapter("Sections along chosen paths", [explanation, table, *figures])
