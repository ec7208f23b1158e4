"""The tests of the high-level lines: their tables, and a figure a line."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from aemcore.acceptance.high_level import ChannelCheck, check_line
from aemcore.config.contractor import HighLevel
from aemcore.contractor.products import skipped_chapter, write_csv
from aemcore.deliverables.contractor_names import HIGH_LEVEL
from aemcore.figures.acceptance import STATISTICS, draw_high_level
from aemcore.figures.label import SurveyLabel
from aemcore.flown import flown_on
from aemcore.report.document import Chapter, Figure, Paragraph, Table
from aemcore.system import System
from aemcore.tables import Floats, Records

logger = logging.getLogger(__name__)

TITLE = "High-level lines"
SUMMARY = ("line", "channel", "statistic", "gates", "failed_gates", "verdict")


def deliver_high_level(
    label: SurveyLabel,
    lines: Iterable[Records],
    system: System,
    settings: HighLevel,
    unit_scale: float,
    floor: Floats,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Judge the records of each line, and write the figures and the tables.

    The noise ``floor`` of each gate is in V/(A m^4), and ``unit_scale`` takes the limits there.
    """
    checks, figures = [], []
    for records in lines:
        line = int(records.line[0])
        flown = flown_on(system, line)
        own = flown.narrow(records), flown.system
        found = list(check_line(*own, settings, unit_scale, floor[flown.gates]))
        file = f"{HIGH_LEVEL}/line_{line}.png"
        draw_high_level(label, found, path_of(file))
        figures.append(Figure(file, f"The gates of high-level line {line} against their limits."))
        checks += found
    if not checks:
        return skipped_chapter(TITLE, "No line of the survey has a number within lines.high_level.")
    rows = [
        (check.line, check.channel, name, criterion.judged, criterion.failed, criterion.verdict)
        for check in checks
        for name, criterion in check.criteria.items()
    ]
    _warn(checks, settings)
    write_csv(pd.DataFrame(rows, columns=SUMMARY), path_of(f"{HIGH_LEVEL}/summary.csv"))
    write_csv(pd.concat(map(_gates, checks)), path_of(f"{HIGH_LEVEL}/gates.csv"), "%.5g")
    introduction = Paragraph(
        "Far above the ground a gate's mean is the system's bias, and its standard deviation (std) "
        f"the noise of one record. Spikes are left out. A channel passes where at least "
        f"{100 * settings.pass_share:g} % of its gates are within the limit."
    )
    header = [name.replace("_", " ").capitalize() for name in SUMMARY]
    table = Table("The high-level tests.", header, [[str(cell) for cell in row] for row in rows])
    return Chapter(TITLE, [introduction, table, *figures])


def _gates(check: ChannelCheck) -> pd.DataFrame:
    columns = {
        "line": check.line,
        "channel": check.channel,
        "gate": [gate.number for gate in check.moment.gates],
        "time": [gate.centre for gate in check.moment.gates],
    }
    for name, criterion in check.criteria.items():
        columns |= {name: criterion.values, f"{name}_limit": criterion.limits}
    return pd.DataFrame(columns)


def _warn(checks: list[ChannelCheck], settings: HighLevel) -> None:
    for check in checks:
        for name, criterion in check.criteria.items():
            if criterion.verdict == "fail":
                logger.warning(
                    "High-level line %d fails in %s: the %s is over its limit in %d of %d gates.",
                    *(check.line, check.channel, STATISTICS[name]),
                    *(criterion.failed, criterion.judged),
                )
            elif criterion.verdict == "not judged":
                logger.warning(
                    "High-level line %d, %s: the %s is not judged, for want of records or of "
                    "contractor.high_level.%s_limits.",
                    *(check.line, check.channel, STATISTICS[name], name),
                )
    limited = {*settings.mean_limits, *settings.std_limits}
    for channel in sorted(limited - {check.channel for check in checks}):
        logger.warning("contractor.high_level has limits for %s, which has no data.", channel)
