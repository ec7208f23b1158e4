"""Imports a delivery: system.json, records.parquet and navigation.json."""

import json
import logging
from pathlib import Path

from aemcore.config.data import Delivery
from aemcore.formats.store.data import NAVIGATION, RECORDS, SYSTEM
from aemcore.formats.store.parquet import write_record, write_table
from aemcore.intake.delivery import OpenDelivery
from aemcore.pipeline.actions.import_check import check_noise
from aemcore.pipeline.job import Job

logger = logging.getLogger(__name__)

NAVIGATION_FORMAT = 1


def import_records(
    job: Job,
    *,
    delivery: Delivery,
    gex: Path | None,
    responses: list[Path],
    crs: str,
    processed: bool,
    noise_counts: dict[str, int | None],
) -> None:
    """In navigation.json, `antenna` is where on the frame the positions were taken, if by GPS."""
    opened = OpenDelivery(delivery, gex, crs, responses=responses, processed=processed)
    check_noise(noise_counts, opened.system, gex or delivery.files[0])
    records, antenna = opened.read()
    logger.info("%d records on %d lines", len(records), len(list(records.lines())))
    write_record(opened.system, job.output / SYSTEM)
    write_table(records, job.output / RECORDS)
    navigation = {
        "format": NAVIGATION_FORMAT,
        "at_antenna": antenna is not None,
        "antenna": antenna,
    }
    (job.output / NAVIGATION).write_text(json.dumps(navigation) + "\n", encoding="utf-8")
