"""Conductivity's colours, and line sections in them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib import colormaps
from matplotlib.colors import LogNorm

from aemcore.config.figures import ColourScale
from aemcore.deliverables.conductivity_table import MILLISIEMENS, conductivity
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.line_sections import draw_line_sections
from aemcore.tables import ModelSet, Soundings


def conductivity_key(limits: tuple[float, float] | None, model_set: ModelSet) -> ColourKey:
    """In mS/m. Conductors are dark, as on the resistivity scale."""
    if limits is None:
        scale = resolve_scale(ColourScale(), model_set)
        assert scale.minimum and scale.maximum
        limits = (MILLISIEMENS / scale.maximum, MILLISIEMENS / scale.minimum)
    low, high = (float(f"{limit:.3g}") for limit in limits)
    return ColourKey(colormaps["viridis_r"], LogNorm(low, high), "Conductivity (mS/m)")


def draw_conductivity_sections(
    label: SurveyLabel,
    model_set: ModelSet,
    soundings: Soundings | None,
    key: ColourKey,
    path_of: Callable[[int], Path],
) -> list[int]:
    """Save the page of each line that has a model, and return their numbers."""
    # A line's page colours whatever the models hold in place of resistivity.
    shown = replace(model_set.models, resistivity=conductivity(model_set))
    pages = draw_line_sections(label, [replace(model_set, models=shown)], soundings, key, path_of)
    return list(pages)
