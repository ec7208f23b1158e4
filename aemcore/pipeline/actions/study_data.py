"""The soundings that a study inverts, in entries laid out as that of the `soundings` stage."""

from pathlib import Path

import numpy as np
import shapely

from aemcore.config.inversion import Common
from aemcore.config.study import Corners
from aemcore.errors import InputError
from aemcore.formats.store.data import (
    read_soundings,
    read_stored_system,
    read_with_system,
    write_with_system,
)
from aemcore.inversion.invert import gates_in_use
from aemcore.pipeline.job import Job
from aemcore.study.withholding import SOUNDING_PERIOD, withhold
from aemcore.tables import Flags, Soundings


def select_soundings(job: Job, *, soundings: Path, lines: list[int], area: Corners | None) -> None:
    table = read_soundings(soundings)
    if absent := np.setdiff1d(lines, table.line).tolist():
        raise InputError(
            f"`study.lines` in the survey's YAML names {', '.join(map(str, absent))}, but the "
            f"survey has no such line. Choose among its lines, {table.line[0]} to {table.line[-1]}."
        )
    if lines:
        table = table.take(np.isin(table.line, lines))
    if area is not None:
        table = table.take(_inside(area, table))
    _store(table, soundings, job)


def withhold_data(job: Job, *, soundings: Path, settings: Common) -> None:
    system, table = read_with_system(soundings)
    used = gates_in_use(system, table, settings, spatial=True)
    if (count := used.any(axis=1).sum()) < SOUNDING_PERIOD:
        raise InputError(
            f"A study needs at least {SOUNDING_PERIOD} soundings that can be inverted, and has "
            f"{count}. Widen `study.lines` or `study.area` in the survey's YAML, or relax the "
            "filters in `processing`."
        )
    _store(withhold(table, used), soundings, job)


def _inside(area: Corners, table: Soundings) -> Flags:
    polygon = shapely.Polygon(area)
    if not polygon.is_valid:
        raise InputError(
            "The outline `study.area` in the survey's YAML crosses itself or encloses nothing. "
            "Give its corners in order around the area."
        )
    inside = shapely.intersects_xy(polygon, table.easting, table.northing)
    if not inside.any():
        raise InputError(
            "`study.area` in the survey's YAML holds none of the soundings, which lie within "
            f"E {np.nanmin(table.easting):.0f} to {np.nanmax(table.easting):.0f} and "
            f"N {np.nanmin(table.northing):.0f} to {np.nanmax(table.northing):.0f}. "
            "Give its corners as [easting, northing] in `survey.crs`."
        )
    return inside


def _store(table: Soundings, source: Path, job: Job) -> None:
    write_with_system(read_stored_system(source), table, job.output)
