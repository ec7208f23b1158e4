"""Compares the processed altitude with GPS altitude over a DEM. It alters nothing."""

import logging
from pathlib import Path

import numpy as np

from aemcore.formats.gis.dem import doubt_about, sample_dem
from aemcore.formats.store.data import read_soundings
from aemcore.pipeline.actions.processing_tables import write_summary
from aemcore.pipeline.job import Job
from aemcore.processing.ground import Dem, check_dem
from aemcore.processing.summary import ALTITUDE_COLUMNS, SUSPECT_DIFFERENCE, altitude_differences

logger = logging.getLogger(__name__)


def check_altitude(job: Job, *, soundings: Path, dem: Path, crs: str) -> None:
    table = read_soundings(soundings)
    ground = sample_dem(dem, crs, table.easting, table.northing)
    check_dem(table, Dem(dem.name, ground, comes_first=False, doubt=doubt_about(dem)))
    rows = altitude_differences(table, ground)
    write_summary(job, "altitude_check.csv", ALTITUDE_COLUMNS, rows)
    if np.isnan(table.gps_elevation).all():
        logger.warning("Altitudes cannot be checked on %s: there is no gps_elevation.", dem.name)
    elif np.isnan(ground).all():
        logger.warning("Altitudes cannot be checked on %s: it lies outside the survey.", dem.name)
    elif suspect := sum(int(row[ALTITUDE_COLUMNS.index("suspect")]) for row in rows):
        logger.warning(
            "At %d soundings the laser altitude and GPS over %s part by more than %g m. See "
            "processing/altitude_check.csv.",
            *(suspect, dem.name, SUSPECT_DIFFERENCE),
        )
