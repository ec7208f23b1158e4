"""The resistivity colour scale that all figures and coloured rasters share."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
)

from aemcore.config.figures import RAINBOW, ColourScale
from aemcore.core.errors import InputError
from aemcore.core.tables import Floats, ModelSet
from aemcore.readers.colour_file import ColourTable, read_colour_file

# Conductive clay and brine are blue, and resistive gravel and rock are red to purple.
RAINBOW_COLOURS = (
    *("#00008f", "#0040ff", "#00a8ff", "#00e5e0", "#10c838", "#a0e600"),
    *("#ffff00", "#ffa800", "#ff4800", "#e00038", "#d020c0", "#700090"),
)
SHADES = 1024  # of a scale from a file, so that a step in it stays where it is
PERCENTILES = (2.0, 98.0)
SMALLEST_SPAN = 10.0  # a narrower scale would dress up noise in uniform ground as structure
ROUND_VALUES = np.array(
    [float(f"{digit}e{power}") for power in range(-4, 9) for digit in (1, 2, 3, 5)]
)


class ClassNorm(BoundaryNorm):
    """Gives each class an equal share of 0 to 1, not an index, so that values can be blended."""

    def __init__(self, bounds: Floats) -> None:
        super().__init__(bounds, len(bounds) - 1)

    def __call__(self, value: Any, clip: bool | None = None) -> Any:
        bounds = self.boundaries
        levels = np.log(np.r_[bounds[0] / 1e9, bounds, bounds[-1] * 1e9])
        shares = np.r_[-1, np.linspace(0, 1, len(bounds)), 2]
        values = np.maximum(np.ma.filled(np.ma.asarray(value, float), np.nan), 1e-30)
        # The nudge puts a value that lies on a bound into the class above, as BoundaryNorm does.
        return np.ma.masked_invalid(np.interp(np.log(values), levels, shares) + 1e-12)


def resolve_scale(scale: ColourScale, smooth: ModelSet) -> ColourScale:
    """The scale with both limits set: those that the user left open come from the models."""
    if (own := _own_values(scale)) is not None:
        low, high = scale.minimum or float(own[0]), scale.maximum or float(own[-1])
        if low >= high:
            raise InputError(
                f"{scale.file}: its colours run from {own[0]:g} to {own[-1]:g} ohm m, and the "
                "limit in figures.colours leaves none of them. Change or remove the limit."
            )
        return scale.model_copy(update={"minimum": low, "maximum": high})
    if scale.minimum is not None and scale.maximum is not None:
        return scale
    resolved = smooth.model_tops < smooth.models.doi_standard[:, None]
    known = smooth.models.resistivity > 0
    values = smooth.models.resistivity[known & resolved if (known & resolved).any() else known]
    low, high = np.percentile(values, PERCENTILES)
    if scale.minimum is not None:
        low, high = scale.minimum, _round_up(max(high, scale.minimum * SMALLEST_SPAN))
    elif scale.maximum is not None:
        low, high = _round_down(min(low, scale.maximum / SMALLEST_SPAN)), scale.maximum
    else:
        widening = np.sqrt(max(SMALLEST_SPAN * low / high, 1.0))
        low, high = _round_down(low / widening), _round_up(high * widening)
    return scale.model_copy(update={"minimum": low, "maximum": high})


def resistivity_colours(scale: ColourScale) -> tuple[Colormap, Normalize]:
    """The colour map and norm of a resolved scale. ``cmap(norm(values))`` is clear at NaN."""
    if scale.minimum is None or scale.maximum is None:
        raise ValueError("the scale has an open limit: pass it through resolve_scale first")
    table = read_colour_file(scale.file) if scale.file else None
    norm = LogNorm(scale.minimum, scale.maximum)
    cmap = _from_table(table, scale.minimum, scale.maximum) if table else _palette(scale.palette)
    if isinstance(scale.classes, int):
        bounds = _even_bounds(scale.minimum, scale.maximum, scale.classes)
    elif scale.classes:
        bounds = np.array(scale.classes)
    elif table and table.is_classes and table.values is not None:
        return _classes(table.colours, table.values)
    else:
        return cmap, norm
    if table and table.values is not None:  # its colours belong to its resistivities
        middles = np.r_[bounds[0] * 0.999, np.sqrt(bounds[1:] * bounds[:-1]), bounds[-1] * 1.001]
        return _classes(_colours_at(table, middles), bounds)
    return _classes(cmap(np.linspace(0, 1, len(bounds) + 1)), bounds)


def describe_scale(scale: ColourScale) -> str:
    """A resolved scale in words, for a file that has no colour bar."""
    name, norm = scale.file.name if scale.file else scale.palette, resistivity_colours(scale)[1]
    if isinstance(norm, ClassNorm):
        return f"{name}, classes parted at {', '.join(f'{at:g}' for at in norm.boundaries)} ohm m"
    return f"{name}, logarithmic from {scale.minimum:g} to {scale.maximum:g} ohm m"


def _palette(name: str) -> Colormap:
    if name.removesuffix("_r") != RAINBOW:
        return colormaps[name]
    rainbow = LinearSegmentedColormap.from_list(RAINBOW, RAINBOW_COLOURS)
    return rainbow if name == RAINBOW else rainbow.reversed()


def _own_values(scale: ColourScale) -> Floats | None:
    """The resistivities that the user's classes or colour file name."""
    if isinstance(scale.classes, tuple):
        return np.array(scale.classes)
    return read_colour_file(scale.file).values if scale.file else None


def _from_table(table: ColourTable, low: float, high: float) -> Colormap:
    if table.values is None:
        return LinearSegmentedColormap.from_list("file", table.colours)
    return ListedColormap(_colours_at(table, np.geomspace(low, high, SHADES)))


def _colours_at(table: ColourTable, values: Floats) -> Floats:
    assert table.values is not None
    if table.is_classes:
        return table.colours[np.searchsorted(table.values, values)]
    levels = np.log(values), np.log(table.values)
    return np.column_stack([np.interp(*levels, channel) for channel in table.colours.T])


def _even_bounds(low: float, high: float, classes: int) -> Floats:
    """Equal steps in the logarithm, with as few digits as keep them nearly so."""
    exact = np.geomspace(low, high, classes + 1)
    digits = max(2, int(np.ceil(1.3 - np.log10(exact[1] / low - 1))))
    return np.array([low, *(float(f"{bound:.{digits}g}") for bound in exact[1:-1]), high])


def _classes(colours: Floats, bounds: Floats) -> tuple[Colormap, Normalize]:
    """The first and last colours are those of the open classes beyond the bounds."""
    under, over = tuple(colours[0]), tuple(colours[-1])
    return ListedColormap(colours[1:-1]).with_extremes(under=under, over=over), ClassNorm(bounds)


def _round_down(value: float) -> float:
    return float(ROUND_VALUES[value >= ROUND_VALUES].max(initial=ROUND_VALUES[0]))


def _round_up(value: float) -> float:
    return float(ROUND_VALUES[value <= ROUND_VALUES].min(initial=ROUND_VALUES[-1]))
