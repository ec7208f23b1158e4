"""The line report, the flight paths, and maps of how the survey was flown."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.acceptance.flight_path import flight_height, ground_speed, line_report, tilt
from aemcore.config.lines import SPECIAL, LineClasses
from aemcore.contractor.products import write_csv
from aemcore.deliverables.contractor_names import FLIGHT_PATH, LINE_REPORT
from aemcore.deliverables.flight_lines import write_flight_lines
from aemcore.figures.keys import spread_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet, PointClass
from aemcore.figures.sheet import BLUE, INK, ORANGE, VERMILION
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.tables import Floats, Models, Records

logger = logging.getLogger(__name__)

COLOURS = {"production": INK, "tie": BLUE, "repeat": VERMILION, "high_level": ORANGE}
MOST_DOTS = 100_000  # more would not show on a map
MAPS = {
    "speed": ("Ground speed", "km/h"),
    "height": ("Height above ground", "m"),
    "tilt": ("Tilt of the frame", "degrees"),
    "power_line": ("Power-line noise", "the monitor's unit"),
}


def deliver_flight_path(
    label: SurveyLabel, survey: Records | Models, lines: LineClasses, path_of: Callable[[str], Path]
) -> Chapter:
    """Write the line report, a shapefile for each class of line, and the maps."""
    report = line_report(survey, lines)
    write_csv(report, path_of(LINE_REPORT))
    for name, part in report.groupby("class"):
        write_flight_lines(path_of(f"{FLIGHT_PATH}/{name}_lines.shp"), survey, part, label.crs)
    for name in SPECIAL:
        if getattr(lines, name) and name not in set(report["class"]):
            logger.warning("No line of the survey has a number within lines.%s.", name)
    totals = report.groupby("class", sort=False)["length_km"].agg(["size", "sum"])
    rows = [[_spoken(n), number_cell(c), number_cell(km, 2)] for n, c, km in totals.itertuples()]
    rows.append(["All", number_cell(len(report)), number_cell(totals["sum"].sum(), 2)])
    blocks = [
        Table("What was flown, by class of line.", ["Class", "Lines", "Length (km)"], rows),
        *_draw_maps(label, survey, report, path_of),
        _line_table(report),
    ]
    return Chapter("Flight path", blocks)


def _spoken(name: str) -> str:
    return name.replace("_", "-").capitalize()


def _line_table(report: pd.DataFrame) -> Table:
    rows = [
        [str(line), flight, _spoken(name), *(f"{edge:.0f}" for edge in edges), f"{length:.2f}"]
        for line, flight, name, *edges, length in report.itertuples(index=False)
    ]
    header = ["Line", "Flight", "Class", "West", "East", "South", "North", "Length (km)"]
    return Table("The line report. Extents are in m.", header, rows)


def _draw_maps(
    label: SurveyLabel,
    survey: Records | Models,
    report: pd.DataFrame,
    path_of: Callable[[str], Path],
) -> Iterator[Block]:
    of_class = {n: np.isin(survey.line, part["line"]) for n, part in report.groupby("class")}
    classes = [PointClass(_spoken(n), c, of_class[n]) for n, c in COLOURS.items() if n in of_class]
    low = np.flatnonzero(~of_class.get("high_level", np.zeros(len(survey), dtype=bool)))
    shown = low[:: len(low) // MOST_DOTS + 1]
    with MapSheet(label, Extent.around(survey.easting, survey.northing)) as sheet:
        sheet.show_classes(survey.easting, survey.northing, classes)
        sheet.number_lines(survey)
        file = f"{FLIGHT_PATH}/flight_path.png"
        sheet.save_map(path_of(file), "Flight path")
        yield Figure(file, "The lines as flown. The legend counts their records.")
        for name, values in _quantities(survey).items():
            title, unit = MAPS[name]
            if values is None or np.isnan(values[low]).all():
                logger.warning("Skipped: the map of %s. No column gives it.", title.lower())
                yield Paragraph(f"There is no map of {title.lower()}: no column gives it.")
                continue
            sheet.clear()
            key = spread_key(values[low], f"{title} ({unit})")
            sheet.show_points(survey.easting[shown], survey.northing[shown], values[shown], key)
            file = f"{FLIGHT_PATH}/{name}.png"
            sheet.save_map(path_of(file), title, "as delivered")
            least, median, most = np.nanpercentile(values[low], [5, 50, 95])
            spread = f"The median is {median:.3g}, and 90 % lie between {least:.3g} and {most:.3g}."
            yield Figure(file, f"{title}, in {unit}. {spread}")


def _quantities(survey: Records | Models) -> dict[str, Floats | None]:
    if isinstance(survey, Models):
        return dict.fromkeys(MAPS) | {
            "speed": ground_speed(survey),
            "height": survey.input_altitude,
        }
    return {
        "speed": ground_speed(survey),
        "height": flight_height(survey),
        "tilt": tilt(survey),
        "power_line": survey.powerline,
    }
