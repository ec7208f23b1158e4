"""Processes the magnetic readings into their channels and grids."""

from pathlib import Path

from aemcore.config.contractor import Gridding, Magnetics
from aemcore.config.data import LineClasses, within
from aemcore.core.stored import RECORDS, read_navigation
from aemcore.drawing.document import write_fragment
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.magnetics import deliver_magnetics


@script
def reduce_magnetics(
    job: Job,
    *,
    imported: Path,
    settings: Magnetics,
    lines: LineClasses,
    gridding: Gridding,
    date_order: str | None,
    crs: str,
) -> None:
    """Lines that the survey leaves out are not read."""
    records = read_navigation(imported / RECORDS, lambda n: not within(n, lines.left_out))
    chapter = deliver_magnetics(records, settings, lines, gridding, date_order, crs, job.deliver)
    write_fragment(job.output, [chapter])
