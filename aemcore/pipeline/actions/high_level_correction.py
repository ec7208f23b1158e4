"""Applies the bias and the noise of the high-level lines to a survey's records."""

import logging
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.acceptance.gate_statistics import FEWEST_RECORDS, gate_statistics
from aemcore.config.lines import LineRanges, within
from aemcore.errors import InputError
from aemcore.formats.store.data import NAVIGATION, RECORDS, SYSTEM
from aemcore.formats.store.parquet import read_table, write_table
from aemcore.pipeline.job import Job
from aemcore.tables import Records

logger = logging.getLogger(__name__)


def correct_records(
    job: Job, *, imported: Path, lines: LineRanges, noise: bool, bias: bool
) -> None:
    """The entry is laid out as the import's, and takes its place in processing."""
    path = imported / RECORDS
    high = read_table(Records, path, lambda line: within(line, lines))
    mean, std = gate_statistics(high.data)
    if np.isnan(mean).all():
        raise InputError(
            f"lines.high_level: these lines have {len(high)} records, and no gate has the "
            f"{FEWEST_RECORDS} values that its bias and noise need. Correct the line numbers, or "
            "switch off lines.high_level_noise and lines.high_level_bias."
        )
    if lacking := int(np.isnan(mean).sum()):
        logger.warning("%d gates have too few high-level values, and stay as they are.", lacking)
    records = read_table(Records, path)
    if bias:
        records.data[:] -= np.nan_to_num(mean)
    if noise:
        stated = np.full(records.data.shape, np.nan) if records.std is None else records.std
        records = replace(records, std=np.fmax(stated, std, out=stated))
    write_table(records, job.output / path.name)
    for name in (SYSTEM, NAVIGATION):
        shutil.copyfile(imported / name, job.output / name)
