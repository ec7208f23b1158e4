"""Compares the processed altitude with GPS altitude over a DEM. It alters nothing."""

import logging

import numpy as np

from aemcore.processing.ground import Dem, check_dem
from aemcore.processing.summary import (
    ALTITUDE_COLUMNS,
    SUSPECT_DIFFERENCE,
    Row,
    altitude_differences,
)
from aemcore.tables import Soundings

logger = logging.getLogger(__name__)


def compare_altitudes(soundings: Soundings, dem: Dem) -> list[Row]:
    """The rows of ``ALTITUDE_COLUMNS``, with a warning if they are suspect or cannot be had."""
    check_dem(soundings, dem)
    rows = altitude_differences(soundings, dem.elevation)
    if np.isnan(soundings.gps_elevation).all():
        logger.warning("Altitudes cannot be checked on %s: there is no gps_elevation.", dem.name)
    elif np.isnan(dem.elevation).all():
        logger.warning("Altitudes cannot be checked on %s: it lies outside the survey.", dem.name)
    elif suspect := sum(int(row[ALTITUDE_COLUMNS.index("suspect")]) for row in rows):
        logger.warning(
            "At %d soundings the laser altitude and GPS over %s part by more than %g m. See "
            "processing/altitude_check.csv.",
            *(suspect, dem.name, SUSPECT_DIFFERENCE),
        )
    return rows
