"""The resistivity colour scale that all figures and coloured rasters share."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LogNorm

from aemcore.config.figures import ColourScale
from aemcore.tables import ModelSet

PERCENTILES = (2.0, 98.0)
SMALLEST_SPAN = 10.0  # a narrower scale would dress up noise in uniform ground as structure
ROUND_VALUES = np.array(
    [float(f"{digit}e{power}") for power in range(-4, 9) for digit in (1, 2, 3, 5)]
)


def resolve_scale(scale: ColourScale, smooth: ModelSet) -> ColourScale:
    """The scale with both limits set: those that the user left open come from the models."""
    if scale.minimum is not None and scale.maximum is not None:
        return scale
    resolved = smooth.tops < smooth.models.doi_standard[:, None]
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
    return ColourScale(palette=scale.palette, minimum=low, maximum=high)


def resistivity_colours(scale: ColourScale) -> tuple[Colormap, LogNorm]:
    """The colour map and norm of a resolved scale. ``cmap(norm(values))`` is clear at NaN."""
    if scale.minimum is None or scale.maximum is None:
        raise ValueError("the scale has an open limit: pass it through resolve_scale first")
    return colormaps[scale.palette], LogNorm(scale.minimum, scale.maximum)


def _round_down(value: float) -> float:
    return float(ROUND_VALUES[value >= ROUND_VALUES].max(initial=ROUND_VALUES[0]))


def _round_up(value: float) -> float:
    return float(ROUND_VALUES[value <= ROUND_VALUES].min(initial=ROUND_VALUES[-1]))
