"""The located EM database: every record, with its navigation, voltages and magnetics."""

from pathlib import Path

from aemcore.config.lines import LineClasses
from aemcore.contractor.em_database import deliver_em_database
from aemcore.deliverables.contractor_names import MAGNETIC_TABLE
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import RECORDS, read_stored_system
from aemcore.formats.store.parquet import read_table
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS
from aemcore.report.fragments import write_fragment
from aemcore.tables import Records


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
    table = magnetics / RESULTS / MAGNETIC_TABLE
    chapter = deliver_em_database(
        label, records, system, lines, magnetics=table, dem=dem, geoid=geoid, path_of=job.result
    )
    write_fragment(job.output, [chapter])
