"""Tells how an export writes uncertainties: 3 % is 0.03 in some, and the factor 1.03 in others.

The version does not decide it. A 6.7 `_dat` has factors, but a 6.9 RAW export has fractions.
"""

import logging

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.tables.fields import known_median
from aemcore.formats.tables.table_file import TableFile
from aemcore.formats.workbench.header import is_own_export
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

STRAYS = 0.05  # the share of values that may contradict the rest
LEAST_FRACTION = 1e-4  # a typical uncertainty below this is a voltage
USUAL_FACTOR = 1.5  # the best gate of a usable decay has a smaller one
FEWEST_GATES = 5  # so that a row is judged by more than the noise at its end


def as_fractions(table: TableFile, std: Floats, what: str, *, named_factor: bool = False) -> Floats:
    """No factor is below 1, while a survey's best fractions are far below it."""
    known = std[std > 0]
    if not len(known) or is_own_export(table):
        return std
    space = table.layout.notes.get("INVERSION DATA SPACE", "")
    is_stated = named_factor or (space.lower().startswith("log") and np.median(known) >= 1)
    below = np.count_nonzero(known < 1)
    if not is_stated and below > STRAYS * len(known):
        return std
    if below:
        logger.warning(
            "%s: its uncertainties of %s are factors, such as 1.03 for 3 %%, but %d are below 1. "
            "Those count as not given.",
            *(table.path.name, what, below),
        )
    return np.where(std >= 1, std - 1, np.nan)


def absolute_std(table: TableFile, std: Floats, data: Floats) -> Floats:
    """The uncertainty of each voltage, in the unit of ``data``."""
    std = np.where(np.isnan(data), np.nan, std)
    if known_median(std[std > 0]) < LEAST_FRACTION and not is_own_export(table):
        logger.warning(
            "%s: its uncertainties are too small for fractions, and are taken as voltages.",
            table.path.name,
        )
        return std
    fractions = as_fractions(table, std, "voltage")
    best = np.fmin.reduce(fractions[np.isfinite(fractions).sum(axis=1) >= FEWEST_GATES], axis=1)
    if len(best) and not is_own_export(table):
        if fractions is not std and np.median(best) >= 1:
            raise InputError(
                f"{table.path}: even its best gates have uncertainties of {np.median(best) + 1:g}, "
                "which is neither a fraction (0.03 for 3 %) nor a factor (1.03). If they are "
                "percentages, divide them by 100; otherwise export it again."
            )
        if fractions is std and np.mean((best >= 1) & (best < USUAL_FACTOR)) > STRAYS:
            raise InputError(
                f"{table.path}: some rows give uncertainties as fractions (0.03 for 3 %) and "
                "others as factors (1.03). List each export as a file of its own in data.files."
            )
    return fractions * np.abs(data)
