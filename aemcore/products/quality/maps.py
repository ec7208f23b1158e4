"""The location map and the quality-control maps of an inversion."""

from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap

from aemcore.core.products import Product
from aemcore.core.tables import Located, Models, Soundings
from aemcore.drawing.document import Chapter, Figure
from aemcore.drawing.keys import ColourKey, spread_key
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import PointClass
from aemcore.drawing.sheet import BLUE, FAINT, INK, VERMILION
from aemcore.processing.reasons import COUPLINGS
from aemcore.products.quality.quantities import QUANTITIES, Quantity
from aemcore.products.subject import Subject

MAP = Product("figures/QC_maps/{name}.png", "A location or quality-control map.")
NOT_HELD = "The models do not hold this quantity."
LOCATION, LOCATION_TITLE = "location", "Flight lines and models"
WHY_NO_MODEL = (
    "A sounding has no model if too few of its gates are left, as near man-made conductors."
)


def draw_location_map(subject: Subject) -> None:
    survey, file = subject.survey, subject.deliver(MAP, name=LOCATION)
    classes = _location_classes(subject.main.models, subject.soundings)
    with subject.map_sheet(survey) as sheet:
        sheet.show_classes(survey.easting, survey.northing, classes)
        sheet.number_lines(survey)
        sheet.save_map(file.path, LOCATION_TITLE, f"{subject.main.kind} model")


def draw_quality_maps(subject: Subject, survey: Located, *, of_elevations: bool) -> None:
    """Save the maps of the quantities that are elevations, or those of the others."""
    models = subject.main.models
    with subject.map_sheet(survey) as sheet:
        for each in (each for each in QUANTITIES if each.is_elevation == of_elevations):
            values = each.values(models)
            if np.isnan(values).all():
                sheet.show_tracks(survey)
                sheet.show_message(NOT_HELD)
            elif each.classes:
                classes = [PointClass(n, c, values == code) for code, n, c in each.classes]
                sheet.show_classes(models.easting, models.northing, classes)
            else:
                sheet.show_tracks(survey)
                sheet.show_points(models.easting, models.northing, values, _key(each, models))
            file = subject.deliver(MAP, name=each.figure)
            sheet.save_map(file.path, each.title, f"{subject.main.kind} model")


def map_chapter(label: SurveyLabel) -> Chapter:
    figures = [Figure(MAP.name(name=LOCATION), f"{LOCATION_TITLE}. {WHY_NO_MODEL}")]
    for each in QUANTITIES:
        explanation = f"In m, {label.datum_text}." if each.is_elevation else each.explanation
        figures.append(Figure(MAP.name(name=each.figure), f"{each.title}. {explanation}"))
    return Chapter("Location and quality-control maps", figures, new_page=True)


def _location_classes(models: Models, soundings: Soundings | None) -> list[PointClass]:
    if soundings is None:
        classes = [PointClass("Model", BLUE, np.ones(len(models), bool))]
        flagged = models.flagged
    else:
        records = np.arange(len(soundings)) + 1
        inverted = np.isin(records, models.record)
        coupled = np.isin(soundings.cull, COUPLINGS).any(axis=1)
        classes = [
            PointClass("Model", BLUE, inverted),
            PointClass("Culled: coupling", INK, ~inverted & coupled),
            PointClass("Culled: other", FAINT, ~inverted & ~coupled),
        ]
        flagged = np.isin(records, models.record[models.flagged])
    return [*classes, PointClass("Flagged", VERMILION, flagged)] if flagged.any() else classes


def _key(quantity: Quantity, models: Models) -> ColourKey:
    if quantity.edges:
        # The palette's middle is left out, so that the colour changes at the middle edge.
        count = len(quantity.edges) - 1
        palette = colormaps[quantity.palette].resampled(count + 2)
        shades = palette(np.delete(np.arange(count + 2), count // 2))
        classes = ListedColormap(shades[:-1]).with_extremes(over=shades[-1])
        return ColourKey(classes, BoundaryNorm(quantity.edges, count), quantity.key, "max")
    pooled = np.concatenate([one.values(models) for one in QUANTITIES if one.key == quantity.key])
    key = spread_key(pooled, quantity.key, quantity.palette)
    return replace(key, whole_numbers=np.array_equal(pooled, np.rint(pooled), equal_nan=True))
