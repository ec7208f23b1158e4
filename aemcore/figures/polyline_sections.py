"""Sections along paths that the user gives."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.figures import Polyline
from aemcore.figures.line_sections import model_title
from aemcore.figures.section_pages import SectionPages
from aemcore.figures.section_panel import Section
from aemcore.figures.section_sheet import SectionSheet
from aemcore.figures.sheet import show_message
from aemcore.figures.tracks import Trace
from aemcore.tables import Floats, ModelSet

logger = logging.getLogger(__name__)

PLACES = (1400, 50_000)  # along a path: at least one for each pixel of a panel
LONGEST_STEP = 5.0  # m


def trace_of(polyline: Polyline) -> Trace:
    return Trace(polyline.name, *np.transpose(polyline.points))


def section_along(model_set: ModelSet, polyline: Polyline) -> tuple[Section, Floats] | None:
    """The nearest model at each place on the path that has one in reach, and how far it is."""
    trace = trace_of(polyline)
    count = int(np.clip(trace.distance[-1] / LONGEST_STEP, *PLACES))
    distance, step = np.linspace(0, trace.distance[-1], count, retstep=True)
    places = np.column_stack(trace.at(distance))
    models = model_set.models
    offset, rows = KDTree(np.column_stack([models.easting, models.northing])).query(places)
    near = offset <= polyline.max_distance
    if not near.any():
        return None
    return Section.of_models(model_set, rows[near], distance[near], float(step)), offset[near]


def draw_polyline_section(
    pages: SectionPages,
    model_sets: Sequence[ModelSet],
    polyline: Polyline,
    path_of: Callable[[int], Path],
) -> int:
    """Save the pages of the path, and count them. One that misses the survey says so, as page 1."""
    trace, reach = trace_of(polyline), f"within {polyline.max_distance:g} m"
    heading = f"Section {polyline.name}", f"the nearest model {reach}"
    found = {model_title(ms): hit for ms in model_sets if (hit := section_along(ms, polyline))}
    if found:
        own = polyline.model_dump(include={"depth", "exaggeration"}, exclude_none=True)
        pages = replace(pages, layout=pages.layout.model_copy(update=own))
        sections = {title: section for title, (section, _) in found.items()}
        first, offset = next(iter(found.values()))
        return pages.draw(trace, sections, heading, path_of, first.stroke(offset))
    logger.warning(
        "No model lies %s of the section '%s'. Check that its points in figures.sections "
        "are [easting, northing] in %s, or raise its max_distance.",
        *(reach, polyline.name, pages.label.crs),
    )
    with SectionSheet(pages.label, pages.survey, pages.key, {"": 3.5}) as sheet:
        sheet.begin(trace.easting, trace.northing, 0, trace.distance[-1])
        sheet.panels[""].set_yticks([])
        show_message(sheet.panels[""], f"No model lies {reach} of this path.")
        sheet.save(path_of(1), *heading)
    return 1
