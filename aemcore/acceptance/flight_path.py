"""Where and how each line was flown."""

import numpy as np
import pandas as pd

from aemcore.config.lines import LineClasses
from aemcore.processing.series import distance_along, running_mean, samples_in, typical_step
from aemcore.tables import Floats, Located, Records

SPEED_WINDOW = 3.0  # s, over which rounded positions and times even out
KM_PER_HOUR = 3.6  # in one m/s


def line_report(survey: Located, classes: LineClasses) -> pd.DataFrame:
    """One row a line: its flights, class, extents in m and length along the flown path."""
    flights = survey.flight if isinstance(survey, Records) else None
    table = []
    for line, rows in survey.lines():
        east, north = survey.easting[rows], survey.northing[rows]
        flown = np.empty(0) if flights is None else np.unique(flights[rows])
        table.append(
            {
                "line": line,
                "flight": " ".join(f"{each:.15g}" for each in flown if np.isfinite(each)),
                "class": classes.class_of(line),
                "east_min": round(east.min(), 2),
                "east_max": round(east.max(), 2),
                "north_min": round(north.min(), 2),
                "north_max": round(north.max(), 2),
                "length_km": round(distance_along(east, north)[-1] / 1000, 3),
            }
        )
    return pd.DataFrame(table)


def ground_speed(survey: Located) -> Floats:
    """In km/h; NaN where a line has no times."""
    speed = np.full(len(survey), np.nan)
    for _, span in survey.lines():
        distance, time = (
            distance_along(survey.easting[span], survey.northing[span]),
            survey.time[span],
        )
        ticks = np.flatnonzero(np.diff(np.fmax.accumulate(time), prepend=-np.inf) > 0)
        if len(ticks) > 1:
            window = samples_in(SPEED_WINDOW, typical_step(time[ticks]))
            rate = np.gradient(
                *(running_mean(v[ticks] - v[ticks[0]], window) for v in (distance, time))
            )
            speed[span] = KM_PER_HOUR * np.interp(np.arange(len(time)), ticks, rate)
    return speed


def flight_height(records: Records) -> Floats:
    """In m above ground: as delivered, or else by laser."""
    return np.where(np.isnan(records.altitude), laser_height(records), records.altitude)


def laser_height(records: Records) -> Floats:
    """The longest laser range in m, corrected for tilt; NaN without lasers."""
    if records.lasers is None:
        return np.full(len(records), np.nan)
    angle = np.radians(np.nan_to_num(tilt(records)))
    return np.asarray(np.fmax.reduce(records.lasers, axis=1) * np.cos(angle))


def tilt(records: Records) -> Floats:
    """The angle in degrees between the frame and the horizontal; NaN without pitch and roll."""
    if records.pitch is None or records.roll is None:
        return np.full(len(records), np.nan)
    levelness = np.cos(np.radians(records.pitch)) * np.cos(np.radians(records.roll))
    return np.degrees(np.arccos(levelness))
