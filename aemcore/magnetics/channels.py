"""The magnetic channels of a survey, from the readings to the levelled field."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aemcore.config.contractor import Magnetics
from aemcore.config.lines import LineClasses, within
from aemcore.errors import InputError
from aemcore.magnetics.igrf import reference_field
from aemcore.magnetics.levelling import LineGroup, parallel_groups, stripes
from aemcore.magnetics.readings import BaseReadings, clean, diurnal
from aemcore.tables import Floats, Located, Records

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Channels:
    """All in nT, one value for each record."""

    filtered: Floats  # MA1
    base: Floats  # BMAG
    total: Floats  # TMI: less the base station's field, plus its constant
    igrf: Floats
    reduced: Floats  # TMI_IGRF: less the IGRF, plus its mean
    levelled: Floats  # TMI_IGRF_MLEV
    mean_igrf: float
    groups: list[LineGroup]


def process_magnetics(
    records: Records,
    stations: Sequence[BaseReadings],
    settings: Magnetics,
    classes: LineClasses,
    crs: str,
) -> Channels:
    """The records must have readings and dates."""
    assert records.magnetic is not None
    filtered = np.full(len(records), np.nan)
    for _, rows in records.lines():
        time = records.time[rows]
        filtered[rows] = clean(time, records.magnetic[rows], settings.low_pass, time)
    base, constant = diurnal(stations, settings.base_low_pass, records.time)
    total = filtered - base + constant if stations else filtered
    if stations:
        _check_cover(records, filtered, total, settings)
    else:
        logger.warning(
            "No diurnal correction is made to the magnetic field. Unless the delivery has it "
            "already, give contractor.magnetics.base_stations."
        )
    igrf = reference_field(crs, records.time, records.easting, records.northing, _height(records))
    mean_igrf = float(np.round(np.nanmean(igrf)))
    reduced = total - igrf + mean_igrf
    groups = _groups(records, reduced, settings, classes) if settings.levelling_limit else []
    levelled = reduced.copy()
    for group in groups:
        levelled -= stripes(
            records, reduced, group, settings.levelling_cutoff, settings.levelling_limit
        )
    return Channels(filtered, base, total, igrf, reduced, levelled, mean_igrf, groups)


def _height(records: Records) -> Floats:
    """Of the frame above the sea. The IGRF falls by only 3 nT in 100 m, so gaps take the median."""
    height = records.elevation + records.altitude
    if records.gps_elevation is not None:
        height = np.where(np.isnan(records.gps_elevation), height, records.gps_elevation)
    if np.isnan(height).all():
        logger.warning("No elevation of the frame is known, so the IGRF is that at sea level.")
        return np.zeros(len(records))
    return np.where(np.isnan(height), np.nanmedian(height), height)


def _check_cover(records: Located, filtered: Floats, total: Floats, settings: Magnetics) -> None:
    uncovered = np.isfinite(filtered) & np.isnan(total)
    if uncovered.any() and np.isnan(total).all():
        first = np.datetime64(int(np.nanmin(records.time)), "s")
        raise InputError(
            f"{settings.base_stations[0].file}: no base station has readings for any time of the "
            f"survey, which begins at {first} UTC. Check their dates, and that times are in UTC."
        )
    if uncovered.any():
        logger.warning(
            "%d magnetic readings have no base station at their time, and stay blank. Lines: %s.",
            *(uncovered.sum(), ", ".join(map(str, np.unique(records.line[uncovered])))),
        )


def _groups(
    records: Located, field: Floats, settings: Magnetics, classes: LineClasses
) -> list[LineGroup]:
    """The production lines by block and direction. Those in no listed block make one more."""
    blocks: dict[int, list[np.ndarray]] = {}
    for line, span in records.lines():
        rows = span.start + np.flatnonzero(np.isfinite(field[span]))
        if classes.class_of(line) == "production" and len(rows) > 1:
            listed = (k for k, ranges in enumerate(settings.blocks) if within(line, ranges))
            blocks.setdefault(next(listed, -1), []).append(rows)
    return [group for lines in blocks.values() for group in parallel_groups(records, lines)]
