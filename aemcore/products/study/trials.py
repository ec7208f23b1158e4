"""The soundings that a study inverts, and the data that it hides to test the models on."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from aemcore.config.inversion import Common
from aemcore.config.study import Corners
from aemcore.core.errors import InputError
from aemcore.core.flown import coil_of, flown_with
from aemcore.core.system import System
from aemcore.core.tables import Flags, Integers, Soundings
from aemcore.inversion.task import gates_in_use

SOUNDING_PERIOD = 9  # one sounding in this many is held out whole
# A quarter of the other gates, in short bands: bands of eight chose worse on synthetic earths.
GATES_IN_BAND, BAND_PERIOD = 3, 4
# A hidden value stays in use without weight. Culled, it could take its whole sounding out of the
# inversion, and the constraints would not be the ones under test.
STD_INFLATION = 1000.0


def select(table: Soundings, lines: list[int], area: Corners | None) -> Soundings:
    """Those on the ``lines`` and in the ``area``. Either may be left open."""
    if absent := np.setdiff1d(lines, table.line).tolist():
        raise InputError(
            f"`study.lines` in the survey's YAML names {', '.join(map(str, absent))}, but the "
            f"survey has no such line. Choose among its lines, {table.line[0]} to {table.line[-1]}."
        )
    if lines:
        table = table.take(np.isin(table.line, lines))
    if area is not None:
        table = table.take(_inside(area, table))
    return table


def _inside(area: Corners, table: Soundings) -> Flags:
    polygon = shapely.Polygon(area)
    if not polygon.is_valid:
        raise InputError(
            "The outline `study.area` in the survey's YAML crosses itself or encloses nothing. "
            "Give its corners in order around the area."
        )
    inside = shapely.intersects_xy(polygon, table.easting, table.northing)
    if not inside.any():
        raise InputError(
            "`study.area` in the survey's YAML holds none of the soundings, which lie within "
            f"E {np.nanmin(table.easting):.0f} to {np.nanmax(table.easting):.0f} and "
            f"N {np.nanmin(table.northing):.0f} to {np.nanmax(table.northing):.0f}. "
            "Give its corners as [easting, northing] in `survey.crs`."
        )
    return inside


@dataclass(frozen=True)
class HeldOut:
    """Which values are hidden. Both arrays are (soundings, gates)."""

    soundings: Flags  # those of soundings that are held out whole
    gates: Flags  # bands of gates of the other soundings


def choose_held_out(used: Flags) -> HeldOut:
    """A fixed pattern over the gates in use, whose bands move on from sounding to sounding."""
    rank = (np.cumsum(used.any(axis=1)) - 1)[:, None]
    whole = rank % SOUNDING_PERIOD == SOUNDING_PERIOD // 2
    banded = (np.arange(used.shape[1]) // GATES_IN_BAND + rank) % BAND_PERIOD == 0
    return HeldOut(soundings=used & whole, gates=used & banded & ~whole)


def withhold(soundings: Soundings, used: Flags, flown: Integers | None = None) -> Soundings:
    """The soundings, with no weight on the values that ``choose_held_out`` picks.

    ``flown`` is the system of each, if they differ.
    """
    held = choose_held_out(used)
    whole = np.asarray(held.soundings.any(axis=1))
    # The automatic start fits a sounding's data whatever their weight, so it gets its neighbour's.
    invertible, source = np.flatnonzero(used.any(axis=1)), np.arange(len(soundings))
    source[whole] = invertible[np.flatnonzero(whole[invertible]) - 1]
    if flown is not None:  # another system's data lie at other gates
        source = np.where(flown[source] == flown, source, np.arange(len(source)))
    std = np.where(held.gates, STD_INFLATION, 1.0) * soundings.std
    return replace(
        soundings,
        data=soundings.data[source],
        std=np.where(whole[:, None], STD_INFLATION, 1.0) * std[source],
        cull=soundings.cull[source],
    )


def withhold_from_sci(system: System, soundings: Soundings, settings: Common) -> Soundings:
    """``withhold`` among the gates that an SCI takes. Refuses too few soundings for its pattern."""
    z = coil_of(system)
    used = gates_in_use(system, soundings, settings, spatial=True)[:, z.gates]
    if (count := used.any(axis=1).sum()) < SOUNDING_PERIOD:
        raise InputError(
            f"A study needs at least {SOUNDING_PERIOD} soundings that can be inverted, and has "
            f"{count}. Widen `study.lines` or `study.area` in the survey's YAML, or relax the "
            "filters in `processing`."
        )
    hidden = withhold(z.narrow(soundings), used, flown_with(system, soundings.line))
    held = choose_held_out(used)
    beside = (held.soundings | held.gates)[:, system.lead]  # or X would give them away
    others = replace(soundings, std=np.where(beside, STD_INFLATION, 1.0) * soundings.std)
    return z.widen(hidden, into=others)
