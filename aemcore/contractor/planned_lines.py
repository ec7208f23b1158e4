"""The flown lines against the planned ones: a table, a shapefile and a map."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.acceptance.planned_lines import compare_with_plan
from aemcore.config.contractor import PlannedLines
from aemcore.config.lines import LineClasses, within
from aemcore.contractor.products import write_csv
from aemcore.deliverables.contractor_names import PLANNED
from aemcore.deliverables.flight_lines import write_features
from aemcore.errors import InputError
from aemcore.figures.label import SurveyLabel
from aemcore.figures.plan_map import draw_plan_map
from aemcore.formats.gis.planned_lines import KEY, read_planned_lines
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.tables import Located

logger = logging.getLogger(__name__)

TITLE = "Flown against planned lines"
COMPLETE = 0.95  # of a planned line's length


def deliver_planned_lines(
    label: SurveyLabel,
    survey: Located,
    lines: LineClasses,
    plan: PlannedLines,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Repeat and high-level lines do not count as flying the plan."""
    shapes, names = read_planned_lines(plan, label.crs)

    def of_lines(wanted: Callable[[int], bool]) -> Located:
        return survey.take(np.isin(survey.line, [n for n, _ in survey.lines() if wanted(n)]))

    flown = of_lines(lambda line: not within(line, lines.left_out))
    found = compare_with_plan(flown, shapes, plan.tolerance)
    if np.isnan(found.offset).all():
        raise InputError(
            f"{plan.file}: no flown line follows any of its lines. Check that {KEY} names the "
            "plan of this survey, and that the layer's CRS is right."
        )
    table = found.planned
    table.insert(0, "planned", names)
    write_csv(table, path_of(f"{PLANNED}.csv"))
    fields = {name.upper(): column.to_numpy() for name, column in table.items()}
    write_features(path_of(f"{PLANNED}.shp"), shapes, fields, label.crs)
    repeats, file = of_lines(lambda line: within(line, lines.repeat)), f"{PLANNED}.png"
    draw_plan_map(label, shapes, flown, repeats, found.offset, plan.tolerance, path_of(file))

    planned, covered = table["planned_km"].sum(), table["flown_km"].sum()
    text = (
        f"Of {planned:,.1f} km planned, {covered:,.1f} km ({100 * covered / planned:.1f} %) were "
        f"flown within {plan.tolerance:g} m. The records beside a planned line lie "
        f"{np.nanmedian(found.offset):.1f} m from it at the median, and "
        f"{np.nanmax(found.offset):.0f} m at most."
    )
    if len(extra := np.setdiff1d(flown.line, flown.line[np.isfinite(found.offset)])):
        text += f" These lines follow no planned line: {', '.join(map(str, extra))}."
    blocks: list[Block] = [Paragraph(text), Figure(file, "The lines as planned and as flown.")]
    if len(short := table[table["flown_km"] < COMPLETE * table["planned_km"]]):
        logger.warning(
            "%d of %d planned lines were flown within %g m for less than %g %% of their length. "
            "See %s.csv.",
            *(len(short), len(table), plan.tolerance, 100 * COMPLETE, PLANNED),
        )
        blocks.append(_shortfalls(short))
    return Chapter(TITLE, blocks)


def _shortfalls(short: pd.DataFrame) -> Table:
    rows = [
        [name, flown, number_cell(planned, 2), number_cell(covered, 2), *map(number_cell, offsets)]
        for name, flown, planned, covered, *offsets in short.itertuples(index=False)
    ]
    header = ["Planned", "Flown as", "Planned (km)", "Flown (km)", "Median off (m)", "Most off (m)"]
    return Table(f"The planned lines of which less than {COMPLETE:.0%} was flown.", header, rows)
