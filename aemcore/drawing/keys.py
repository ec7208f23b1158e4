"""Colour bars, and tick labels that need no mathtext."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from aemcore.config.figures import ColourScale
from aemcore.core.tables import Floats
from aemcore.drawing.colours import ClassNorm, resistivity_colours
from aemcore.drawing.spread import bulk_of

RESISTIVITY_LABEL = "Resistivity (Ω m)"
INCHES_PER_LABEL = 0.14
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class ColourKey:
    """How a quantity is coloured, and what its colour bar says."""

    cmap: Colormap
    norm: Normalize
    label: str  # with the unit
    extend: Literal["neither", "both", "min", "max"] = "both"
    whole_numbers: bool = False


def resistivity_key(scale: ColourScale) -> ColourKey:
    """The key of a resolved resistivity scale."""
    return ColourKey(*resistivity_colours(scale), RESISTIVITY_LABEL)


def spread_key(values: NDArray[np.floating], label: str, palette: str = "cividis") -> ColourKey:
    """A linear key over the bulk of the values."""
    return ColourKey(colormaps[palette], Normalize(*bulk_of(values)), label)


def draw_colour_bar(axes: Axes, key: ColourKey, opacity: float = 1.0) -> None:
    """Fill an upright, empty panel with a colour bar."""
    colours = ScalarMappable(key.norm, key.cmap)
    bar = Colorbar(axes, colours, alpha=opacity, extend=key.extend, extendfrac=0.03)
    bar.set_label(key.label)
    if isinstance(key.norm, LogNorm | ClassNorm):
        if isinstance(key.norm, ClassNorm):
            room = axes.bbox.height / axes.figure.dpi / INCHES_PER_LABEL
            ticks = list(key.norm.boundaries[:: int(len(key.norm.boundaries) / room) + 1])
        else:
            ticks = _log_ticks(*axes.get_ylim())
        bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
        bar.minorticks_off()
    elif key.whole_numbers:
        bar.set_ticks(MaxNLocator(integer=True))


def power_of_ten(exponent: float, _position: int | None = None) -> str:
    """-9 as 10⁻⁹. It serves as the tick formatter of an axis that holds logarithms."""
    return "10" + str(round(exponent)).translate(_SUPERSCRIPTS)


def label_decades(axis: Axis, *, as_powers: bool = False) -> None:
    """Label the decades of a logarithmic axis, as 0.1, 1, 10 or as powers of ten."""
    axis.set_major_locator(LogLocator(numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda tick, _: power_of_ten(np.log10(tick)) if as_powers else f"{tick:g}")
    )


def set_time_axis(axes: Axes, times: Floats) -> None:
    """A logarithmic x axis over times in µs. It is linear near zero if any time is not positive."""
    if times.min() > 0:
        axes.set(xscale="log", xlim=(times.min() / 1.5, times.max() * 1.5))
        label_decades(axes.xaxis)
    else:
        axes.set_xscale("symlog", linthresh=1.0, linscale=0.5)
        axes.set_xlim(min(times.min() * 1.5, -0.5), times.max() * 1.5)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Time from the start of turn-off (µs)")


def _log_ticks(low: float, high: float) -> list[float]:
    """Both ends, and the round values between them that keep clear of the ends."""
    decades = np.log10(high / low)
    digits = (1, 2, 5) if decades <= 4 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    clearance = 10 ** (0.04 * decades)
    candidates = (digit * 10.0**power for power in powers for digit in digits)
    return [low, *(tick for tick in candidates if low * clearance < tick < high / clearance), high]
