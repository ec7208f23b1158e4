"""The report's chapter on the survey: where, when and how it was flown."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import shapely
from pyproj import Transformer

from aemcore.core.tables import Flags, Floats, Located
from aemcore.drawing.document import UNKNOWN, Block, Chapter, Figure, Paragraph, Tabular, counted
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.tracks import GAP_FACTOR, line_steps, usual_spacing
from aemcore.products.report.run import Reported
from aemcore.products.writers.gis import line_shapes

# Earlier times come from deliveries without dates, whose clock starts anywhere.
EARLIEST_DATE = datetime(1995, 1, 1, tzinfo=UTC).timestamp()
LATEST_DATE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
SPACING_SAMPLES = 200


class Flying:
    """How the survey was flown. NaN where it does not say."""

    def __init__(self, run: Reported) -> None:
        self.run, survey = run, run.survey
        modelled = np.ones(len(survey), bool)
        if run.soundings is not None:
            modelled = np.isin(np.arange(len(survey)) + 1, run.main.models.record)
        self.lines = len(np.unique(survey.line))
        self.flown_km = line_steps(survey).sum() / 1000
        self.kept_km = kept_length(survey, modelled) / 1000
        self.line_spacing = line_spacing(survey)  # m
        self.area_km2 = _area(survey, self.line_spacing) / 1e6
        self.dates = _dates(survey.time)  # empty without dates
        self.speed = _speed(survey) if self.dates else np.nan  # km/h

    def in_words(self) -> str:
        lines = counted(self.lines, "flight line")
        text = f"The survey has {self.flown_km:,.1f} km of data on {lines}"
        if np.isfinite(self.area_km2):
            spacing, area = _about(self.line_spacing), _about(self.area_km2)
            text += f", about {spacing} m apart, over about {area} km²"
        text += "."
        if self.dates:
            text += f" It was flown {'from' if ' to ' in self.dates else 'on'} {self.dates}."
        return (
            f"{text} Of its {counted(len(self.run.survey), 'sounding')}, "
            f"{len(self.run.main.models):,} gave a resistivity model, along {self.kept_km:,.1f} km."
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
    paths = [path for path in line_shapes(survey).values() if path.length]
    if not (paths and spacing > 0):
        return np.nan
    tracks = shapely.simplify(paths, spacing / 10)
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


def survey_chapter(
    label: SurveyLabel, release: str, coverage: Flying, location: Sequence[Figure]
) -> Chapter:
    run = coverage.run
    survey, models = run.survey, run.main.models
    steps, altitude = line_steps(survey), models.input_altitude
    rows = [
        ("Name", label.text),
        ("Release", release),
        ("Coordinate system", label.crs_text),
        ("Vertical datum", label.vertical_datum or "Not stated"),
        ("Centre (WGS 84)", _centre(survey, label.crs)),
        ("Easting", _span(survey.easting)),
        ("Northing", _span(survey.northing)),
        ("Ground elevation", _span(models.elevation)),
        ("Area", _with_unit(coverage.area_km2, "km²")),
        ("Flown (UTC)", coverage.dates or "The delivery has no dates"),
        ("Flight lines", coverage.lines),
        ("Line spacing", _with_unit(coverage.line_spacing, "m")),
        ("Line length flown", f"{coverage.flown_km:,.1f} km"),
        ("Line length kept", f"{coverage.kept_km:,.1f} km"),
        ("Median ground speed", _with_unit(coverage.speed, "km/h")),
        ("Flight altitude", _span(altitude)),
        ("Median flight altitude", _with_unit(np.median(altitude), "m")),
        ("Soundings", len(survey)),
        ("Median sounding spacing", f"{np.median(steps):,.1f} m" if steps.size else UNKNOWN),
        *((f"{ms.kind.capitalize()} models", len(ms.models)) for ms in run.model_sets),
    ]
    known = [row for row in rows if row[1] != UNKNOWN]
    caption = (
        "The survey. Lengths are along the soundings, without repeat and high-level lines; a "
        "length is kept where it has models. Line spacing is the median distance to the nearest "
        "other line."
    )
    datum = f"are in {label.vertical_datum}"
    if label.vertical_datum is None:
        datum = "are as the inputs give them, and their vertical datum is not stated"
    frame = (
        f"Positions in this report and in the files are in {label.crs_text}. Elevations {datum}. "
        "Altitude is the height of the loop above the ground, and depth is measured from the "
        "ground."
    )
    blocks: list[Block] = [
        Paragraph(coverage.in_words(), see=("survey", *(one.file for one in location))),
        Paragraph(frame),
        Tabular.of(caption, {"Item": "", "Value": ",.0f"}, known, "survey"),
    ]
    return Chapter("The survey", [*blocks, *location])


def _about(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def _with_unit(value: float, unit: str) -> str:
    return f"{_about(value)} {unit}" if np.isfinite(value) else UNKNOWN


def _centre(survey: Located, crs: str) -> str:
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    east, north = to_degrees.transform(survey.easting.mean(), survey.northing.mean())
    return f"{abs(north):.3f}° {'NS'[north < 0]}, {abs(east):.3f}° {'EW'[east < 0]}"


def _span(values: Floats) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():z,.0f} to {known.max():z,.0f} m" if known.size else UNKNOWN
