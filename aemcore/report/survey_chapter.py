"""The report's chapter on the survey: where, when and how it was flown."""

from collections.abc import Sequence

import numpy as np
from pyproj import Transformer

from aemcore.figures.label import SurveyLabel
from aemcore.figures.tracks import line_steps
from aemcore.report.coverage import Coverage
from aemcore.report.document import (
    UNKNOWN,
    Block,
    Chapter,
    Figure,
    Paragraph,
    Table,
    counted,
    number_cell,
)
from aemcore.report.layout import LOCATION_FIGURE
from aemcore.report.run import Run
from aemcore.tables import Floats, Located


def survey_in_words(run: Run, coverage: Coverage) -> str:
    lines = counted(coverage.lines, "flight line")
    text = f"The survey has {coverage.flown_km:,.1f} km of data on {lines}"
    if np.isfinite(coverage.area_km2):
        spacing, area = _about(coverage.line_spacing), _about(coverage.area_km2)
        text += f", about {spacing} m apart, over about {area} km²"
    text += "."
    if coverage.dates:
        text += f" It was flown {'from' if ' to ' in coverage.dates else 'on'} {coverage.dates}."
    return (
        f"{text} Of its {counted(len(run.survey), 'sounding')}, {len(run.main.models):,} gave a "
        f"resistivity model, along {coverage.kept_km:,.1f} km."
    )


def survey_chapter(
    label: SurveyLabel, release: str, run: Run, coverage: Coverage, location: Sequence[Figure]
) -> Chapter:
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
        ("Flight lines", number_cell(coverage.lines)),
        ("Line spacing", _with_unit(coverage.line_spacing, "m")),
        ("Line length flown", f"{coverage.flown_km:,.1f} km"),
        ("Line length kept", f"{coverage.kept_km:,.1f} km"),
        ("Median ground speed", _with_unit(coverage.speed, "km/h")),
        ("Flight altitude", _span(altitude)),
        ("Median flight altitude", _with_unit(np.median(altitude), "m")),
        ("Soundings", number_cell(len(survey))),
        ("Median sounding spacing", f"{np.median(steps):,.1f} m" if steps.size else UNKNOWN),
        *((f"{ms.kind.capitalize()} models", number_cell(len(ms.models))) for ms in run.model_sets),
    ]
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
        Paragraph(survey_in_words(run, coverage), see=("survey", LOCATION_FIGURE)),
        Paragraph(frame),
        Table(caption, ["Item", "Value"], [row for row in rows if row[1] != UNKNOWN], "survey"),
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
