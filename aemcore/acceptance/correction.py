"""Applies the bias and the noise of the high-level lines to a survey's records."""

import logging
from dataclasses import replace

import numpy as np

from aemcore.acceptance.gate_statistics import FEWEST_RECORDS, gate_statistics
from aemcore.errors import InputError
from aemcore.tables import Records

logger = logging.getLogger(__name__)


def correct_by_high_level(records: Records, high: Records, *, noise: bool, bias: bool) -> Records:
    """Take the ``bias`` of the records ``high`` off, and raise the STDs to their ``noise``.

    The arrays of ``records`` are overwritten, as a survey's may not fit in memory twice.
    """
    mean, std = gate_statistics(high.data)
    if np.isnan(mean).all():
        raise InputError(
            f"lines.high_level: these lines have {len(high)} records, and no gate has the "
            f"{FEWEST_RECORDS} values that its bias and noise need. Correct the line numbers, or "
            "switch off lines.high_level_noise and lines.high_level_bias."
        )
    if lacking := int(np.isnan(mean).sum()):
        logger.warning("%d gates have too few high-level values, and stay as they are.", lacking)
    if bias:
        records.data[:] -= np.nan_to_num(mean)
    if noise:
        stated = np.full(records.data.shape, np.nan) if records.std is None else records.std
        records = replace(records, std=np.fmax(stated, std, out=stated))
    return records
