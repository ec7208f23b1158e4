"""What was flown on each flight."""

import numpy as np
import pandas as pd

from aemcore.config.lines import SPECIAL, LineClasses
from aemcore.processing.series import distance_along
from aemcore.tables import Floats, Located

LANDING = 1800.0  # s without a record, which is taken for a landing
COLUMNS = ("date", "start", "end", "line_count", "length_km", "flown", "lines")


def spells(dates: Floats) -> Floats:
    """Stands in for flight numbers: counts the LANDINGs before each time. NaN without one."""
    times = np.sort(dates[np.isfinite(dates)])
    take_offs = times[1:][np.diff(times) > LANDING]
    return np.where(np.isnan(dates), np.nan, np.searchsorted(take_offs, dates, "right"))


def flight_diary(
    survey: Located, flights: Floats, dates: Floats, classes: LineClasses
) -> pd.DataFrame:
    """One row for each number in ``flights``, which is its index.

    ``dates`` are in s since 1970 UTC, or NaN. Times and lengths are those on line, without ferry.
    """
    table = {}
    for flight in np.unique(flights):
        rows = np.flatnonzero(np.isnan(flights) if np.isnan(flight) else flights == flight)
        parts = np.split(rows, np.flatnonzero(np.diff(survey.line[rows])) + 1)
        parts.sort(key=lambda part: survey.time[part[0]])
        lines = [int(survey.line[part[0]]) for part in parts]
        length = sum(distance_along(survey.easting[p], survey.northing[p])[-1] for p in parts)
        known = dates[rows][np.isfinite(dates[rows])]
        first, last = (_stamp(end(known)) if len(known) else "" for end in (np.min, np.max))
        table[flight] = (
            *(first[:10], first[11:], last[11:], len(lines), round(length / 1000, 3)),
            *(_what(lines, classes), " ".join(map(str, lines))),
        )
    return pd.DataFrame.from_dict(table, "index", columns=list(COLUMNS))


def _stamp(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s"))


def _what(lines: list[int], classes: LineClasses) -> str:
    """Such as `Production. Repeat 912001.`"""
    kinds = [classes.class_of(line) for line in lines]
    words = ["Production."] * ("production" in kinds)
    for name in SPECIAL:
        if own := [str(line) for line, kind in zip(lines, kinds, strict=True) if kind == name]:
            words.append(f"{name.replace('_', '-').capitalize()} {', '.join(own)}.")
    return " ".join(words)
