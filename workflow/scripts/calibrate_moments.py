"""Finds each moment's time shift and gain, which a later stage applies."""

from pathlib import Path

from aemcore.config.inversion import Common
from aemcore.config.priors import Calibration
from aemcore.config.systems import SystemSetting
from aemcore.core.flown import coil_of
from aemcore.core.parquet import write_record
from aemcore.core.stored import read_soundings, read_stored_system
from aemcore.drawing.document import write_fragment
from aemcore.inversion.calibration.calibrate import calibrate
from aemcore.inversion.calibration.correction import CALIBRATION
from aemcore.pipeline.job import Job, script
from aemcore.processing.summary import join_shards
from aemcore.products.calibration import calibration_chapter, moment_rows, tell, write_tables
from aemcore.readers.priors import read_references


@script
def calibrate_moments(
    job: Job,
    *,
    shards: list[Path],
    gex: SystemSetting | None,
    settings: Calibration,
    inversion: Common,
    crs: str,
) -> None:
    system = coil_of(read_stored_system(shards[0])).system
    soundings, _ = join_shards([read_soundings(shard) for shard in shards])
    result = calibrate((system, soundings), [*read_references(settings, crs)], settings, inversion)
    tell(result)
    write_record(result, job.output / CALIBRATION)
    rows = moment_rows(result, system, gex)
    write_tables(result, system, rows, job.deliver)
    write_fragment(job.output, [calibration_chapter(result, system, rows)])
