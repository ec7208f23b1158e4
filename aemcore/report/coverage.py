"""When and how densely a survey was flown, and how much of it has models."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import shapely

from aemcore.figures.tracks import GAP_FACTOR, line_steps, usual_spacing
from aemcore.report.run import Run
from aemcore.tables import Flags, Floats, Located

# Earlier times come from deliveries without dates, whose clock starts anywhere.
EARLIEST_DATE = datetime(1995, 1, 1, tzinfo=UTC).timestamp()
LATEST_DATE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
SPACING_SAMPLES = 200


@dataclass(frozen=True)
class Coverage:
    """NaN where the survey does not say."""

    lines: int
    flown_km: float
    kept_km: float
    line_spacing: float  # m
    area_km2: float
    speed: float  # km/h
    dates: str  # empty without dates


def coverage_of(run: Run) -> Coverage:
    survey, spacing = run.survey, line_spacing(run.survey)
    modelled = np.ones(len(survey), bool)
    if run.soundings is not None:
        modelled = np.isin(np.arange(len(survey)) + 1, run.main.models.record)
    dates = _dates(survey.time)
    return Coverage(
        lines=len(np.unique(survey.line)),
        flown_km=line_steps(survey).sum() / 1000,
        kept_km=kept_length(survey, modelled) / 1000,
        line_spacing=spacing,
        area_km2=_area(survey, spacing) / 1e6,
        speed=_speed(survey) if dates else np.nan,
        dates=dates,
    )


def kept_length(survey: Located, kept: Flags) -> float:
    """In m. A sounding stands for half the way to each neighbour, but for no part of a gap."""
    steps = line_steps(survey)
    shares = ((1.0 * kept[:-1] + kept[1:]) / 2)[np.diff(survey.line) == 0]
    return float(np.sum(steps * shares, where=steps <= GAP_FACTOR * usual_spacing(survey)))


def line_spacing(survey: Located) -> float:
    """The median distance in m from a sounding to the nearest one of another line."""
    if survey.line[0] == survey.line[-1]:
        return np.nan
    places = survey.easting + 1j * survey.northing
    rows = np.linspace(0, len(survey) - 1, SPACING_SAMPLES).astype(int)
    nearest = [np.abs(places[survey.line != survey.line[row]] - places[row]).min() for row in rows]
    return float(np.median(nearest))


def _area(survey: Located, spacing: float) -> float:
    """In m2: the lines, with the ground between them and half a spacing around."""
    points = np.column_stack([survey.easting, survey.northing])
    paths = [points[rows] for _, rows in survey.lines() if rows.stop - rows.start > 1]
    if not (paths and spacing > 0):
        return np.nan
    tracks = shapely.simplify([shapely.LineString(path) for path in paths], spacing / 10)
    return shapely.union_all(shapely.buffer(tracks, 1.5 * spacing)).buffer(-spacing).area


def _speed(survey: Located) -> float:
    seconds = np.diff(survey.time)[np.diff(survey.line) == 0]
    timed = seconds > 0
    return 3.6 * np.median(line_steps(survey)[timed] / seconds[timed]) if timed.any() else np.nan


def _dates(times: Floats) -> str:
    known = times[np.isfinite(times)]
    if not known.size or known.min() < EARLIEST_DATE or known.max() > LATEST_DATE:
        return ""
    days = (datetime.fromtimestamp(time, UTC) for time in (known.min(), known.max()))
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in days))
