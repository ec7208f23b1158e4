"""Checks the high-level lines: tables, a figure a line, and the report's chapter."""

from pathlib import Path

from aemcore.config.contractor import HighLevel
from aemcore.config.data import LineRanges, within
from aemcore.core.parquet import line_numbers, read_table
from aemcore.core.stored import RECORDS, read_stored_system
from aemcore.core.tables import Records
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.processing.noise import noise_floor
from aemcore.products.contractor.high_level import deliver_high_level


@script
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
    flown = (read_table(Records, path, n.__eq__) for n in line_numbers(path) if within(n, lines))
    chapter = deliver_high_level(label, flown, system, settings, unit_scale, floor, job.deliver)
    write_fragment(job.output, [chapter])
