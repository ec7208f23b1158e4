"""Checks the high-level lines: tables, a figure a line, and the report's chapter."""

import logging
from pathlib import Path

import pandas as pd

from aemcore.acceptance.high_level import ChannelCheck, check_line
from aemcore.config.contractor import HighLevel
from aemcore.config.lines import LineRanges, within
from aemcore.deliverables.contractor_names import HIGH_LEVEL
from aemcore.figures.acceptance import STATISTICS, draw_high_level
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import RECORDS, read_stored_system
from aemcore.formats.store.parquet import line_numbers, read_table
from aemcore.pipeline.job import Job
from aemcore.processing.uncertainty import noise_floor
from aemcore.report.document import Chapter, Figure, Paragraph, Table
from aemcore.report.fragments import write_fragment
from aemcore.report.products import skip, write_csv
from aemcore.tables import Records

logger = logging.getLogger(__name__)

TITLE = "High-level lines"
SUMMARY = ("line", "channel", "statistic", "gates", "failed_gates", "verdict")


def check_high_level(
    job: Job,
    *,
    label: SurveyLabel,
    imported: Path,
    lines: LineRanges,
    settings: HighLevel,
    unit_scale: float,
    noise: dict[str, list[float]],
    noise_at_1ms: dict[str, float],
) -> None:
    """The noise is in V/(A m^4), and ``unit_scale`` takes the limits there."""
    system, path = read_stored_system(imported), imported / RECORDS
    floor = noise_floor(system, noise, noise_at_1ms)
    checks, figures = [], []
    for line in (line for line in line_numbers(path) if within(line, lines)):
        records = read_table(Records, path, line.__eq__)
        found = list(check_line(records, system, settings, unit_scale, floor))
        file = f"{HIGH_LEVEL}/line_{line}.png"
        draw_high_level(label, found, job.result(file))
        figures.append(Figure(file, f"The gates of high-level line {line} against their limits."))
        checks += found
    if not checks:
        skip(job.output, TITLE, "No line of the survey has a number within lines.high_level.")
        return
    rows = [
        (check.line, check.channel, name, criterion.judged, criterion.failed, criterion.verdict)
        for check in checks
        for name, criterion in check.criteria.items()
    ]
    _warn(checks, settings)
    write_csv(pd.DataFrame(rows, columns=SUMMARY), job.result(f"{HIGH_LEVEL}/summary.csv"))
    write_csv(pd.concat(map(_gates, checks)), job.result(f"{HIGH_LEVEL}/gates.csv"), "%.5g")
    introduction = Paragraph(
        "Far above the ground a gate's mean is the system's bias, and its standard deviation (std) "
        f"the noise of one record. Spikes are left out. A channel passes where at least "
        f"{100 * settings.pass_share:g} % of its gates are within the limit."
    )
    header = [name.replace("_", " ").capitalize() for name in SUMMARY]
    table = Table("The high-level tests.", header, [[str(cell) for cell in row] for row in rows])
    write_fragment(job.output, [Chapter(TITLE, [introduction, table, *figures])])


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
