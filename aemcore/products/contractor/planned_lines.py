"""The flown lines against the planned ones: a table, a shapefile and a map.

Flown lines are matched to planned ones by where they lie, since a contractor renumbers a line that
is split or flown again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from aemcore.config.contractor import PlannedLines
from aemcore.config.data import LineClasses
from aemcore.core.csv_tables import write_csv
from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.products import Deliver, Product
from aemcore.core.tables import Floats, Integers, Located
from aemcore.drawing.colours import INK, VERMILION
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph, Tabular
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.drawing.tracks import track_coordinates
from aemcore.products.contractor.flight_path import MAP
from aemcore.products.contractor.shared import on_lines
from aemcore.products.writers.gis import write_features
from aemcore.readers.gis.vectors import PLANNED_KEY, read_planned_lines

FARTHEST = 3.0  # tolerances: a line that lies farther from a planned one is not an attempt at it
LONGEST_STEP = 100.0  # m between records: more is a gap in the line

AS_PLANNED, ASTRAY = "#8cc8f0", "#c000c0"
WIDTHS = (0.6, 3.0)  # points: of a planned line's band, which is otherwise the tolerance's


MEANINGS = {
    "planned PLANNED": ("", "Name of the planned line"),
    "flown_as FLOWN_AS": ("", "The flown lines that follow it"),
    "planned_km PLANNED_KM": ("km", "Its length"),
    "flown_km FLOWN_KM": ("km", "The part of it that was flown within the tolerance"),
    "median_off MEDIAN_OFF": ("m", "Median distance from it of the records beside it"),
    "most_off MOST_OFF": ("m", "Their greatest distance from it"),
}
STEM = "contractor/flight_path/planned_lines"
TABLE = Product(f"{STEM}.csv", "How much of each planned line was flown, and how well.", MEANINGS)
SHAPES = Product(f"{STEM}.shp", "The planned lines, with how each was flown.", MEANINGS)

TITLE = "Flown against planned lines"
COMPLETE = 0.95  # of a planned line's length


@dataclass(frozen=True, eq=False)
class Comparison:
    flown: Located
    plan: NDArray[np.object_]
    tolerance: float  # m
    planned: pd.DataFrame  # one row a planned line
    offset: Floats  # of each record from its planned line, in m; NaN if it lies beside none


def compare_with_plan(flown: Located, plan: NDArray[np.object_], tolerance: float) -> Comparison:
    """A stretch counts as flown where a line passes within ``tolerance`` m of it."""
    points, tree = shapely.points(flown.easting, flown.northing), shapely.STRtree(plan)
    owner, (along, offset) = np.full(len(flown), -1), np.full((2, len(flown)), np.nan)
    for _, span in flown.lines():
        for index, rows, places, distances in _followed(points[span], tree, tolerance):
            free = owner[span][rows] < 0
            rows = span.start + rows[free]
            owner[rows], along[rows], offset[rows] = index, places[free], distances[free]
    steps = np.hypot(np.diff(flown.easting), np.diff(flown.northing))
    close = np.maximum(offset[:-1], offset[1:]) <= tolerance
    joined = (np.diff(flown.line) == 0) & (np.diff(owner) == 0) & (steps <= LONGEST_STEP) & close
    table = []
    for index, length in enumerate(shapely.length(plan)):
        own = owner == index
        starts = np.flatnonzero(joined & own[:-1])
        covered = _union(*np.sort([along[starts], along[starts + 1]], axis=0))
        median, largest = np.percentile(offset[own], (50, 100)) if own.any() else (np.nan, np.nan)
        table.append(
            {
                "flown_as": " ".join(map(str, np.unique(flown.line[own]))),
                "planned_km": round(length / 1000, 3),
                "flown_km": round(covered / 1000, 3),
                "median_off": round(median, 1),
                "most_off": round(largest, 1),
            }
        )
    return Comparison(flown, plan, tolerance, pd.DataFrame(table), offset)


def _followed(
    points: NDArray[np.object_], plan: shapely.STRtree, tolerance: float
) -> Iterator[tuple[int, Integers, Floats, Floats]]:
    """The planned lines that a flown line may follow, the closest first.

    With each come the rows that lie beside it, how far along it they are, and how far off. The
    median keeps a detour with its own line, even where it comes closer to the next.
    """
    found = []
    for index in np.unique(plan.query(points, "dwithin", FARTHEST * tolerance)[1]):
        line = plan.geometries[index]
        along = shapely.line_locate_point(line, points)
        rows = np.flatnonzero((along > 0) & (along < line.length - 1e-6))
        distances = shapely.distance(line, points[rows])
        # A line that crosses the planned one moves farther from it than along it.
        if len(rows) > 1 and np.ptp(along[rows]) > np.ptp(distances):
            found.append((np.median(distances), index, rows, along[rows], distances))
    least = min((each[0] for each in found), default=0.0)
    for median, index, rows, along, distances in sorted(found, key=lambda each: each[0]):
        if median <= min(least + tolerance, FARTHEST * tolerance):
            yield index, rows, along, distances


def _union(starts: Floats, ends: Floats) -> float:
    """The length that at least one of the stretches covers."""
    order = np.argsort(starts)
    reached = np.maximum.accumulate(np.append(0.0, ends[order]))
    return float(np.sum(reached[1:] - np.maximum(starts[order], reached[:-1])))


def draw_plan_map(label: SurveyLabel, found: Comparison, repeats: Located, path: Path) -> None:
    flown, tolerance = found.flown, found.tolerance
    corners, owner = shapely.get_coordinates(found.plan, return_index=True)
    stroke = np.insert(corners, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0).T
    everything = np.hstack([stroke, *([one.easting, one.northing] for one in (flown, repeats))])
    with MapSheet(label, Extent.around(*everything)) as sheet:
        band = float(np.clip(72 * tolerance / sheet.metres_per_inch, *WIDTHS))
        strokes = {
            "Planned": (stroke, AS_PLANNED, band),
            "Flown": (track_coordinates(flown), INK, band / 4),
            f"Over {tolerance:g} m off": (
                track_coordinates(flown.take(found.offset > tolerance)),
                ASTRAY,
                band * 0.7,
            ),
            "Repeat": (track_coordinates(repeats), VERMILION, band / 4),
        }
        for (x, y), colour, width in strokes.values():
            sheet.frame.plot(x, y, color=colour, linewidth=width, zorder=3)
        sheet.number_lines(flown)
        sheet.show_legend([Line2D([], [], color=c, label=n) for n, (_, c, _) in strokes.items()])
        sheet.save_map(path, TITLE)


def deliver_planned_lines(
    label: SurveyLabel, survey: Located, lines: LineClasses, plan: PlannedLines, deliver: Deliver
) -> Chapter:
    """Repeat and high-level lines do not count as flying the plan."""
    shapes, names = read_planned_lines(plan, label.crs)
    flown = survey.take(~on_lines(survey, lines.left_out))
    found = compare_with_plan(flown, shapes, plan.tolerance)
    if np.isnan(found.offset).all():
        raise InputError(
            f"{plan.file}: no flown line follows any of its lines. Check that {PLANNED_KEY} "
            "names the plan of this survey, and that the layer's CRS is right."
        )
    table = found.planned
    table.insert(0, "planned", names)
    write_csv(deliver(TABLE), table.to_numpy(), header=list(table))
    fields = {name.upper(): column.to_numpy() for name, column in table.items()}
    write_features(deliver(SHAPES), shapes, fields, label.crs)
    repeats = survey.take(on_lines(survey, lines.repeat))
    file = deliver(MAP, name="planned_lines")
    draw_plan_map(label, found, repeats, file.path)

    planned, covered = table["planned_km"].sum(), table["flown_km"].sum()
    text = (
        f"Of {planned:,.1f} km planned, {covered:,.1f} km ({100 * covered / planned:.1f} %) were "
        f"flown within {plan.tolerance:g} m. The records beside a planned line lie "
        f"{np.nanmedian(found.offset):.1f} m from it at the median, and "
        f"{np.nanmax(found.offset):.0f} m at most."
    )
    if len(extra := np.setdiff1d(flown.line, flown.line[np.isfinite(found.offset)])):
        text += f" These lines follow no planned line: {', '.join(map(str, extra))}."
    blocks: list[Block] = [Paragraph(text), Figure(file.name, "The lines as planned and as flown.")]
    if len(short := table[table["flown_km"] < COMPLETE * table["planned_km"]]):
        notify(
            Concern.ACCEPTANCE,
            f"{len(short)} of {len(table)} planned lines were flown within {plan.tolerance:g} m "
            f"for less than {100 * COMPLETE:g} % of their length. {TABLE.path} has each.",
        )
        formats = {"Planned": "", "Flown as": "", "Planned (km)": ",.2f", "Flown (km)": ",.2f"}
        formats |= {"Median off (m)": ",.0f", "Most off (m)": ",.0f"}
        caption = f"The planned lines of which less than {COMPLETE:.0%} was flown."
        blocks.append(Tabular.of(caption, formats, short.to_numpy()))
    return Chapter(TITLE, blocks)
