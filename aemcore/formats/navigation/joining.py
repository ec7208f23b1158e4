"""Joins .sps and .lin files onto a delivery's rows, on time."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pyproj import CRS

from aemcore.errors import InputError
from aemcore.formats.gis.positions import DEGREES, degrees_in_area, transform
from aemcore.formats.navigation.lin import read_lin
from aemcore.formats.navigation.sps import INCLINOMETERS, LASERS, RECEIVERS, read_sps
from aemcore.formats.tables.fields import Fields
from aemcore.formats.text.decoding import plain_name
from aemcore.system import Position, System
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

MAX_GAP = 5.0  # s: GPS and tilt are not interpolated across more
LASER_REACH = 0.5  # s: a laser's nearest shot is taken, as a mean would mix ground and trees
_SUPPLIED = {".sps": {"easting", "northing", "lasers"}, ".lin": {"line"}}


def supplied_roles(paths: Sequence[Path]) -> set[str]:
    """The roles that the delivery's own tables may then lack."""
    for path in (path for path in paths if _suffix(path) not in _SUPPLIED):
        raise InputError(f"{path}: data.navigation takes .sps and .lin files. Remove this one.")
    return {role for path in paths for role in _SUPPLIED[_suffix(path)]}


def join_navigation(
    fields: Fields, paths: Sequence[Path], system: System, crs: CRS
) -> Position | None:
    """Replace what the files give. Return the antenna's place, if the positions are now its."""
    sps = [path for path in paths if _suffix(path) == ".sps"]
    time = fields["time"]
    fields["line"] = lines_of(fields, paths)
    if not sps:
        return None
    devices = read_sps(sps)
    if lasers := [devices.get(name) for name in LASERS if devices.keys() & set(LASERS)]:
        fields["lasers"] = _overlapping(sps, np.column_stack([_nearest(s, time) for s in lasers]))
    if tilts := [_between(devices[name], time) for name in INCLINOMETERS if name in devices]:
        mean = np.ma.masked_invalid(tilts).mean(axis=0).filled(np.nan)
        fields["pitch"], fields["roll"] = _overlapping(sps, mean).T
    receivers = [name for name in RECEIVERS if name in devices]
    for role, lacking in (("easting", "GPS"), ("lasers", "laser")):
        stand_in = receivers if role == "easting" else "altitude" in fields
        if role not in fields and not stand_in:
            raise InputError(
                f"{sps[0]}: has no {lacking} records, and the data have no column in their place. "
                "Add the other .sps files, or name the column in data.columns."
            )
    if not receivers:
        return None
    tracks = {name: _between(_projected(sps[0], devices[name], crs), time) for name in receivers}
    best = max(receivers, key=lambda name: np.isfinite(tracks[name][:, 0]).sum())
    track = _overlapping(sps, tracks[best])
    fields["easting"], fields["northing"], fields["gps_elevation"] = track.T
    return _antenna(system, best)


def lines_of(fields: Fields, paths: Sequence[Path]) -> Floats:
    """Each row's line: from the .lin files among ``paths``, or else as it is."""
    lin = [path for path in paths if _suffix(path) == ".lin"]
    return _overlapping(lin, _lines_at(lin, fields["time"])) if lin else fields["line"]


def _suffix(path: Path) -> str:
    return plain_name(path).suffix.lower()


def _overlapping(paths: list[Path], joined: Floats) -> Floats:
    if np.isnan(joined).all():
        raise InputError(
            f"{paths[0]}: no time in it matches a record of the data. Check that the data have "
            "date and time columns in UTC, and that the files are of the same flights."
        )
    return joined


def _lines_at(paths: list[Path], time: Floats) -> Floats:
    start, end, line = np.array([(s.start, s.end, s.line) for s in read_lin(paths)]).T
    stretch = np.maximum(np.searchsorted(start, time, side="right") - 1, 0)
    return np.where((time >= start[stretch]) & (time <= end[stretch]), line[stretch], np.nan)


def _neighbours(series: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The rows of a series at or before each time, and at or after it, as far as it reaches."""
    before = np.searchsorted(series[:, 0], time, side="right") - 1
    after = np.searchsorted(series[:, 0], time, side="left")
    return series[np.maximum(before, 0)], series[np.minimum(after, len(series) - 1)]


def _nearest(series: Floats | None, time: Floats) -> Floats:
    if series is None:
        return np.full(len(time), np.nan)
    before, after = _neighbours(series, time)
    rows = np.where((time - before[:, 0] <= after[:, 0] - time)[:, None], before, after)
    return np.where(np.abs(rows[:, 0] - time) <= LASER_REACH, rows[:, 1], np.nan)


def _between(series: Floats, time: Floats) -> Floats:
    before, after = _neighbours(series, time)
    is_covered = (before[:, 0] <= time) & (time <= after[:, 0])
    is_covered &= after[:, 0] - before[:, 0] <= MAX_GAP
    values = np.column_stack([np.interp(time, series[:, 0], column) for column in series.T[1:]])
    return np.where(is_covered[:, None], values, np.nan)


def _projected(path: Path, fixes: Floats, crs: CRS) -> Floats:
    """Rows of time, easting, northing and height, in the hemisphere where the CRS lies."""
    time, latitude, longitude, height = fixes.T
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    shares = [degrees_in_area(crs, x * longitude, y * latitude).mean() for x, y in signs]
    fitting = [sign for sign, share in zip(signs, shares, strict=True) if share > 0.5]
    if len(fitting) != 1:
        raise InputError(
            f"{path}: its GPS positions lie in the area of {crs.name} in {len(fitting)} of the "
            "four ways to choose their hemispheres, and exactly one must. Check survey.crs, or "
            "take the positions from the contractor's XYZ."
        )
    east, north = fitting[0]
    return np.column_stack(
        [time, *transform(DEGREES, crs, east * longitude, north * latitude), height]
    )


def _antenna(system: System, receiver: str) -> Position:
    number = int(receiver[-1])
    if number <= len(system.gps):
        return system.gps[number - 1]
    logger.warning(
        "The .gex has no GPSPosition%d, so %s is taken to be at the loop's centre.",
        number,
        receiver,
    )
    return (0.0, 0.0, 0.0)
