"""Recognises a column that is given as the altitude but is no height above ground in metres."""

import logging
import re
from collections.abc import Iterator

import numpy as np

from aemcore.formats.kinds import folded
from aemcore.formats.tables.column_names import is_usual_name
from aemcore.formats.tables.fields import Fields, known_median
from aemcore.formats.tables.roles import Roles
from aemcore.formats.tables.table_file import TableFile
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

ALTITUDE_CURE = "data.columns.altitude must be the loop's height above ground, in metres."
FOOT = 0.3048
ALTITUDES = (5.0, 300.0)  # m: the median of any survey lies within
HIGH_FLIGHT = 100.0  # m: possible, but also 30 m in feet
CLEARANCES = (15.0, 150.0)  # m
RELIEF = 5.0  # m from the median: more than a height could follow by chance
STEP = 150.0  # m along a line: far enough for the height to change, and too near for most geology
FEWEST_STEPS, FEWEST_PAIRS = 100, 400  # end to end, and overlapping
# Rank correlations of steps. That of the fall in voltage with the rise in altitude is 0.44 to 0.76
# on the real surveys, and under 0.05 with their ground elevation in its place.
UNRELATED, RELATED = 0.1, 0.4
CLEARLY_BETTER = 0.05
_ABOVE_GROUND = re.compile("agl|clear|height", re.IGNORECASE)


def naming_problems(table: TableFile, roles: Roles) -> Iterator[str]:
    """What the name of the altitude's column gives away."""
    if "altitude" not in roles:
        return
    name = table.label(roles["altitude"][0])
    if folded(name) == "alt":
        heights = [n for n in table.names if is_usual_name(n, "altitude")]
        heights = [n for n in heights if folded(n).startswith(("height", "las"))]
        if heights:
            logger.warning(
                "%s: the altitude is taken from %s, which in SkyTEM's files is above sea level. "
                "If %s is the height above ground, name it in data.columns.altitude.",
                *(table.path.name, name, heights[0]),
            )
    elif not _ABOVE_GROUND.search(name):
        is_ground = is_usual_name(name, "elevation") and not roles.get("elevation")
        if is_ground or is_usual_name(name, "gps_elevation"):
            yield f"the altitude's column is {name}, which is above sea level. {ALTITUDE_CURE}"


def altitude_problems(sample: Fields, voltage: Floats) -> Iterator[str]:
    """``voltage`` is that of the earliest gate, which the height affects most."""
    if "altitude" not in sample:
        return
    altitude, unknown = sample["altitude"], np.full(len(voltage), np.nan)
    ground, frame = sample.get("elevation", unknown), sample.get("gps_elevation", unknown)
    median, clearance = known_median(altitude), known_median(frame - ground)
    said = f"the median altitude is {median:.0f} m"
    if np.isnan(median) and np.isnan(sample.get("lasers", unknown)).all():
        yield f"no record has an altitude. {ALTITUDE_CURE}"
    elif _follows_ground(altitude, ground) or (
        known_median(np.abs(altitude - frame)) < 1 and abs(known_median(ground)) > ALTITUDES[0]
    ):
        problem = "and it follows the elevation, so it seems to be above sea level"
        yield f"{said} {problem}. {ALTITUDE_CURE}"
    elif median > HIGH_FLIGHT and abs(median * FOOT - clearance) < 0.15 * clearance:
        problem = f"but GPS and ground are {clearance:.0f} m apart, so it is in feet"
        yield f"{said}, {problem}. {ALTITUDE_CURE}"
    elif median < ALTITUDES[0] or median > ALTITUDES[1]:
        yield f"{said}, which is no survey height. Is it an elevation, or in feet? {ALTITUDE_CURE}"
    else:
        if median > HIGH_FLIGHT:
            logger.warning("Unusually, %s. Check that it is not in feet or above sea level.", said)
        yield from _disagreements(_Steps(sample), voltage, altitude, ground)


def _follows_ground(altitude: Floats, ground: Floats) -> bool:
    """Whether the altitude is steadier once the ground's elevation is taken from it."""

    def spread(values: Floats) -> float:
        return known_median(np.abs(values - known_median(values)))

    rest = altitude - ground
    if known_median(np.abs(rest)) == 0:
        return True
    is_height = CLEARANCES[0] < known_median(rest) < CLEARANCES[1]
    is_telling = known_median(altitude) > HIGH_FLIGHT or spread(ground) > RELIEF
    return is_height and is_telling and spread(rest) < spread(altitude) / 2


class _Steps:
    """Pairs of records that lie about STEP apart on one line."""

    def __init__(self, sample: Fields) -> None:
        line = sample["line"]
        spacing = known_median(np.hypot(np.diff(sample["easting"]), np.diff(sample["northing"])))
        lag = max(round(STEP / spacing), 1) if spacing > STEP / len(line) else len(line)
        self.starts = np.flatnonzero(line[lag:] == line[:-lag])
        self.lag = lag

    def correlation(self, first: Floats, second: Floats) -> float:
        """The rank correlation of two columns' steps; NaN where too few records change in both."""
        both = np.array([first, second])
        steps = both[:, self.starts + self.lag] - both[:, self.starts]
        steps = steps[:, (np.abs(steps) > 0).all(axis=0)]
        fewest = max(FEWEST_STEPS * self.lag, FEWEST_PAIRS)
        if steps.shape[1] < fewest or not np.ptp(steps, axis=1).all():
            return np.nan
        ranks = [np.searchsorted(np.sort(row), row) for row in steps]
        return float(np.corrcoef(ranks)[0, 1])


def _disagreements(
    steps: _Steps, voltage: Floats, altitude: Floats, ground: Floats
) -> Iterator[str]:
    """Over low ground a wrong column has a believable size, but the voltages do not follow it.

    Geology can mimic each sign alone, so only two together are a problem, and one is a warning.
    """
    weakness = -np.log(np.where(voltage > 0, voltage, np.nan))
    given = steps.correlation(weakness, altitude)
    if given < UNRELATED:
        is_height = CLEARANCES[0] < known_median(ground) < HIGH_FLIGHT
        if is_height and steps.correlation(weakness, ground) > RELATED:
            yield (
                "the voltages weaken as the elevation rises, and not as the altitude does. Check "
                "that data.columns.altitude and elevation are not swapped."
            )
        else:
            logger.warning("The voltages do not weaken as the altitude rises. %s", ALTITUDE_CURE)
    elif known_median(altitude - ground) > CLEARANCES[0]:
        over_known_ground = np.where(np.isnan(ground), np.nan, weakness)
        before, after = (
            steps.correlation(over_known_ground, height) for height in (altitude, altitude - ground)
        )
        said = "the voltages follow the altitude better once the elevation is taken from it"
        # A pilot smooths the terrain, so a true height falls where the ground rises.
        if after > before + CLEARLY_BETTER and steps.correlation(altitude, ground) > UNRELATED:
            yield f"{said}, and it rises with the ground: is it above sea level? {ALTITUDE_CURE}"
        elif after > before + CLEARLY_BETTER:
            logger.warning("Unusually, %s. Check that it is not above sea level.", said)
