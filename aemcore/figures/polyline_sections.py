"""Sections along paths that the user gives."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.figures import Polyline
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.line_sections import model_title
from aemcore.figures.section_panel import Section
from aemcore.figures.section_sheet import SectionSheet
from aemcore.figures.sheet import MUTED, show_message
from aemcore.figures.tracks import distance_along
from aemcore.tables import Floats, ModelSet

logger = logging.getLogger(__name__)

PLACES = 1400  # along a path: about one for each pixel
SECTIONS_HEIGHT = 4.2  # inches, shared by the models
OFFSET = "Distance to the model shown"


def section_along(model_set: ModelSet, polyline: Polyline) -> tuple[Section, Floats] | None:
    """The nearest model at each place on the path that has one in reach, and how far it is."""
    easting, northing = np.transpose(polyline.points)
    corners = distance_along(easting, northing)
    distance, step = np.linspace(0, corners[-1], PLACES, retstep=True)
    places = np.column_stack([np.interp(distance, corners, axis) for axis in (easting, northing)])
    models = model_set.models
    offset, rows = KDTree(np.column_stack([models.easting, models.northing])).query(places)
    near = offset <= polyline.max_distance
    if not near.any():
        return None
    return Section.of_models(model_set, rows[near], distance[near], float(step)), offset[near]


def draw_polyline_section(
    label: SurveyLabel,
    model_sets: Sequence[ModelSet],
    polyline: Polyline,
    key: ColourKey,
    path: Path,
) -> None:
    """Save a section of each model set along the path. Upright lines mark its corners."""
    easting, northing = np.transpose(polyline.points)
    corners = distance_along(easting, northing)
    found = {model_title(ms): hit for ms in model_sets if (hit := section_along(ms, polyline))}
    panels = {model_title(ms): SECTIONS_HEIGHT / len(model_sets) for ms in model_sets}
    reach = f"within {polyline.max_distance:g} m"
    with SectionSheet(label, model_sets[0].models, key, panels | {OFFSET: 0.55}) as sheet:
        sheet.begin(easting, northing, 0, corners[-1])
        sheet.panels[OFFSET].set(ylim=(0, polyline.max_distance), ylabel="Offset (m)")
        for title in panels.keys() - found.keys():
            sheet.panels[title].set_yticks([])
            show_message(sheet.panels[title], f"No model lies {reach} of this path.")
        for panel in sheet.panels.values():
            for corner in corners[1:-1]:
                panel.axvline(corner, color=MUTED, linewidth=0.6)
        footer = ""
        if found:
            footer = sheet.show_sections({title: hit[0] for title, hit in found.items()})
            section, offset = next(iter(found.values()))
            sheet.panels[OFFSET].plot(*section.stroke(offset), color=MUTED)
        else:
            logger.warning(
                "No model lies %s of the section '%s'. Check that its points in figures.sections "
                "are [easting, northing] in %s, or raise its max_distance.",
                *(reach, polyline.name, label.crs),
            )
        sheet.save(path, f"Section {polyline.name}", f"the nearest model {reach}", footer)
