"""The location map and the quality-control maps of an inversion."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap

from aemcore.core.boreholes import Borehole
from aemcore.core.tables import Floats, Located, Models, ModelSet, Soundings
from aemcore.drawing.keys import ColourKey, spread_key
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet, PointClass
from aemcore.drawing.sheet import BLUE, FAINT, GREEN, INK, ORANGE, VERMILION
from aemcore.processing.reasons import COUPLINGS
from aemcore.products.boreholes.marks import mark_on_map

RESIDUAL_CLASSES = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0)
NOT_HELD = "The models do not hold this quantity."
MOMENT_CLASSES = ((12, "LM and HM", GREEN), (1, "LM only", ORANGE), (2, "HM only", INK))


@dataclass(frozen=True)
class MapTheme:
    """What a map is called and how to read it."""

    name: str  # of its file
    title: str
    explanation: str
    has_elevations: bool = False


LOCATION = MapTheme(
    "location",
    "Flight lines and models",
    "A sounding has no model if too few of its gates are left, as near man-made conductors.",
)
MOMENTS = MapTheme(
    "moments",
    "Moments in use",
    "The low moment (LM) resolves the shallow ground, and the high moment (HM) reaches deeper.",
)


def draw_quality_maps(
    label: SurveyLabel,
    model_set: ModelSet,
    soundings: Soundings | None,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole] = (),
) -> Iterator[MapTheme]:
    """Save each map that needs no elevation at ``path_of(its name)``, and yield what all show."""
    models = model_set.models
    survey: Located = models if soundings is None else soundings
    detail = f"{model_set.kind} model"
    with MapSheet(label, Extent.around(survey.easting, survey.northing)) as sheet:
        mark_on_map(sheet.frame, boreholes)
        sheet.show_classes(survey.easting, survey.northing, _location_classes(models, soundings))
        sheet.number_lines(survey)
        sheet.save_map(path_of(LOCATION.name), LOCATION.title, detail)
        yield LOCATION

        sheet.clear()
        moments = [PointClass(n, colour, models.segments == c) for c, n, colour in MOMENT_CLASSES]
        if models.segments.any():
            sheet.show_classes(models.easting, models.northing, moments)
        else:
            sheet.show_tracks(survey)
            sheet.show_message(NOT_HELD)
        sheet.save_map(path_of(MOMENTS.name), MOMENTS.title, detail)
        yield MOMENTS

        for theme, values, key in _quantities(label, models):
            if not theme.has_elevations:
                _save_dots(sheet, model_set, survey, values, key, theme, path_of)
            yield theme


def draw_elevation_maps(
    label: SurveyLabel,
    model_set: ModelSet,
    survey: Located,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole] = (),
) -> None:
    """Save those that ``draw_quality_maps`` leaves out."""
    with MapSheet(label, Extent.around(survey.easting, survey.northing)) as sheet:
        mark_on_map(sheet.frame, boreholes)
        for theme, values, key in _quantities(label, model_set.models):
            if theme.has_elevations:
                _save_dots(sheet, model_set, survey, values, key, theme, path_of)


def _save_dots(
    sheet: MapSheet,
    model_set: ModelSet,
    survey: Located,
    values: Floats,
    key: ColourKey,
    theme: MapTheme,
    path_of: Callable[[str], Path],
) -> None:
    sheet.clear()
    sheet.show_tracks(survey)
    if np.isfinite(values).any():
        sheet.show_points(model_set.models.easting, model_set.models.northing, values, key)
    else:
        sheet.show_message(NOT_HELD)
    sheet.save_map(path_of(theme.name), theme.title, f"{model_set.kind} model")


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


def _quantities(label: SurveyLabel, models: Models) -> Iterator[tuple[MapTheme, Floats, ColourKey]]:
    theme = MapTheme(
        "altitude", "Flight altitude", "The measured height of the frame above the ground."
    )
    yield theme, models.input_altitude, spread_key(models.input_altitude, "Altitude (m)")

    theme = MapTheme("residual", "Data residual", "Blue fits within the data's uncertainty.")
    # Four classes lie on each side of 1, so the colour changes from blue to red there.
    cmap = colormaps["RdYlBu_r"].resampled(10)
    classes = ListedColormap(cmap([0, 1, 2, 3, 5, 6, 7, 8])).with_extremes(over=cmap(9))
    norm = BoundaryNorm(RESIDUAL_CLASSES, classes.N)
    yield theme, models.residual, ColourKey(classes, norm, "Data residual (RESDATA)", "max")

    theme = MapTheme(
        "gate_count",
        "Number of data points",
        "Gates in use, of all moments. Resistive ground, high flight and culling leave fewer.",
    )
    count = models.known_gate_count
    yield theme, count, replace(spread_key(count, "Gates in use", "cividis_r"), whole_numbers=True)

    depths = {"standard": models.doi_standard, "conservative": models.doi_conservative}
    both = np.concatenate(list(depths.values()))
    depth_key = spread_key(both, "Depth (m)", "cividis_r")
    level_key = spread_key(np.tile(models.elevation, 2) - both, "Elevation (m)")
    level = f"In m, {label.datum_text}."
    for name, depth in depths.items():
        title = f"Depth of investigation, {name}"
        yield MapTheme(f"doi_{name}", title, "In m below the ground."), depth, depth_key
        theme = MapTheme(f"doi_{name}_elevation", f"{title}, as elevation", level, True)
        yield theme, models.elevation - depth, level_key
