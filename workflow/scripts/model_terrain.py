"""The terrain model: GPS height less laser height less the geoid, gridded and compared."""

from pathlib import Path

from aemcore.config.contractor import Gridding
from aemcore.core.stored import RECORDS, read_navigation, read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.terrain import at_the_frame, deliver_terrain


@script
def model_terrain(
    job: Job,
    *,
    imported: Path,
    soundings: Path,
    geoid: Path | None,
    dem: Path | None,
    gridding: Gridding,
    crs: str,
    datum: str | None = None,
) -> None:
    """Without a ``dem``, the model is compared with the delivered elevations."""
    table = at_the_frame(read_soundings(soundings), read_navigation(imported / RECORDS))
    chapter = deliver_terrain(table, geoid, dem, gridding, crs, datum, job.deliver)
    write_fragment(job.output, [chapter])
