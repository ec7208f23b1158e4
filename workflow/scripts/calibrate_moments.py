"""Finds each moment's time shift and gain, which `gather_soundings` then applies."""

import logging
from pathlib import Path

from aemcore.calibration.calibrate import calibrate
from aemcore.calibration.wording import corrections_in_words, doubts_in_words
from aemcore.config.calibration import Calibration
from aemcore.config.inversion import Common
from aemcore.config.systems import SystemSetting
from aemcore.deliverables.calibration_tables import moment_rows, write_tables
from aemcore.formats.references import read_references
from aemcore.formats.store.calibration import CALIBRATION
from aemcore.formats.store.data import read_soundings, read_stored_system
from aemcore.formats.store.parquet import write_record
from aemcore.pipeline.job import Job, script
from aemcore.processing.gathering import join_shards
from aemcore.report.calibration_chapter import calibration_chapter
from aemcore.report.fragments import write_fragment

logger = logging.getLogger("aemcore")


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
    system = read_stored_system(shards[0])
    soundings, _ = join_shards([read_soundings(shard) for shard in shards])
    result = calibrate((system, soundings), [*read_references(settings, crs)], settings, inversion)
    logger.info("%s", corrections_in_words(result))
    for doubt in doubts_in_words(result):
        logger.warning("%s", doubt)
    write_record(result, job.output / CALIBRATION)
    rows = moment_rows(result, system, gex)
    write_tables(result, system, rows, job.result)
    write_fragment(job.output, [calibration_chapter(result, system, rows)])
