"""The located EM database: every record, with its navigation, voltages and magnetics."""

from pathlib import Path

from aemcore.config.data import LineClasses
from aemcore.core.parquet import read_table
from aemcore.core.stored import RECORDS, read_stored_system
from aemcore.core.tables import Records
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS
from aemcore.products.contractor.em_database import deliver_em_database
from aemcore.products.contractor.magnetics import TABLE


@script
def write_em_database(
    job: Job,
    *,
    label: SurveyLabel,
    imported: Path,
    magnetics: Path,
    lines: LineClasses,
    dem: Path | None,
    geoid: Path | None,
) -> None:
    records, system = read_table(Records, imported / RECORDS), read_stored_system(imported)
    table = magnetics / RESULTS / TABLE.path
    chapter = deliver_em_database(
        label, records, system, lines, magnetics=table, dem=dem, geoid=geoid, deliver=job.deliver
    )
    write_fragment(job.output, [chapter])
