"""Reads borehole files of any kind, places the boreholes, and joins them by their names.

A position comes from a table of collars, a log's header, or the survey's YAML.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.boreholes import Bed, Borehole, Log
from aemcore.core.errors import InputError, suggest
from aemcore.core.notices import Concern, notify
from aemcore.core.tables import Flags, Floats, Integers
from aemcore.readers.boreholes.logs import curves, read_beds, read_logs
from aemcore.readers.boreholes.sheet import (
    YAML,
    Label,
    Sheet,
    metres_per_unit,
    read_sheet,
    stated_metres,
)
from aemcore.readers.gis.positions import DEGREES, known_crs, transform
from aemcore.readers.text.decoding import plain_name
from aemcore.readers.text.table import TEXT_DUMMIES

SAME_PLACE = 25.0  # m between two positions of one borehole


MAX_TILT = 10.0  # degrees, which shorten a depth by 1.5 %


@dataclass(frozen=True)
class Collar:
    easting: float  # in the survey's CRS
    northing: float
    elevation: float  # m; NaN if not given
    file: Path


@dataclass(frozen=True)
class Contents:
    """What one file says, by the boreholes' names."""

    rows: int
    collars: dict[str, Collar]
    logs: dict[str, Log]
    beds: dict[str, tuple[Bed, ...]]


def read_boreholes(files: Sequence[BoreholeFile], crs: str) -> list[Borehole]:
    """The boreholes of these files in the survey's CRS, in the order of their names."""
    contents = [(given.file, read_contents(given, crs)) for given in dict.fromkeys(files)]
    holes: dict[str, Borehole] = {}
    collars: dict[str, Collar] = {}
    for name, collar in (item for _, content in contents for item in content.collars.items()):
        first = collars.setdefault(_key(name), collar)
        _require_same_place(name, first, collar)
        hole = Borehole(name=name, easting=first.easting, northing=first.northing, elevation=np.nan)
        if np.isnan((hole := holes.get(_key(name), hole)).elevation):
            holes[_key(name)] = replace(hole, elevation=collar.elevation)
    spelling: dict[str, str] = {}
    for path, content in contents:
        for name in {**content.logs, **content.beds}:
            if _key(name) not in holes:
                raise InputError(
                    f"{path}: the borehole '{name}' has no position."
                    f"{suggest(name, (hole.name for hole in holes.values()))} List a table of "
                    "collars that has it, or give a log's `position` beside its `file`."
                )
            hole, log, beds = holes[_key(name)], content.logs.get(name), content.beds.get(name, ())
            if (log and hole.log) or (beds and hole.beds):
                raise InputError(
                    f"{path}: another file has the {'log' if log else 'beds'} of '{name}' too. "
                    "List only one, or give a log another `name` beside its `file`."
                )
            beds = tuple(
                replace(bed, lithology=spelling.setdefault(bed.lithology.casefold(), bed.lithology))
                for bed in beds
            )
            holes[_key(name)] = replace(hole, log=log or hole.log, beds=beds or hole.beds)
    return [holes[key] for key in sorted(holes)]


def with_priors_marked(
    boreholes: Sequence[Borehole], priors: Sequence[BoreholeFile]
) -> list[Borehole]:
    """Mark those that have a log among ``priors``: by name, or by its values under any name."""
    logs = [item for given in priors for item in read_contents(given, None).logs.items()]
    names = {_key(name) for name, _ in logs}
    values = {log.conductivity.tobytes() for _, log in logs if np.ptp(log.conductivity) > 0}

    def is_prior(hole: Borehole) -> bool:
        is_copy = hole.log is not None and hole.log.conductivity.tobytes() in values
        return is_copy or _key(hole.name) in names

    return [replace(hole, is_prior=is_prior(hole)) for hole in boreholes]


def read_contents(given: BoreholeFile, crs: str | None) -> Contents:
    """One file. With no ``crs``, its positions stay as they are written."""
    sheet = read_sheet(given.file)
    if not sheet.rows:
        raise InputError(f"{sheet.path}: has no rows below its header. Give the whole file.")
    has_beds = sheet.has("top", "bottom")
    # In a table of collars, `depth` is that of the whole hole.
    is_collars = sheet.has("name") and (sheet.has("easting") or sheet.has("longitude"))
    is_log = sheet.is_las or (
        sheet.has("depth") and not has_beds and (curves(sheet) != [] or not is_collars)
    )
    rows = _rows_by_name(sheet, given)
    if len(rows) > 1 and (given.name or given.position):
        raise InputError(
            f"{sheet.path}: holds {len(rows)} boreholes, so one `name` or `position` cannot be "
            f"theirs. Remove that key from {YAML}."
        )
    stated, collars = _read_collars(sheet, given, crs), dict[str, Collar]()
    for name, own in rows.items():
        for collar in filter(None, (stated[row] for row in own)):
            _require_same_place(name, collars.setdefault(name, collar), collar)
    if not (is_log or has_beds) and (unplaced := [name for name in rows if name not in collars]):
        raise InputError(
            f"{sheet.path}, line {list(sheet.rows)[rows[unplaced[0]][0]]}: '{unplaced[0]}' has no "
            "position. Give its easting and northing, or its longitude and latitude."
        )
    return Contents(
        len(sheet.rows),
        collars,
        read_logs(sheet, given, rows) if is_log else {},
        read_beds(sheet, given, rows) if has_beds else {},
    )


def _rows_by_name(sheet: Sheet, given: BoreholeFile) -> dict[str, Integers]:
    column, fact = sheet.column("name"), sheet.fact("well", "name", "uwi")
    if column is None:
        name = given.name or (fact[1] if fact else plain_name(sheet.path).stem)
        return {name: np.arange(len(sheet.rows))}
    rows, spelling = defaultdict(list), dict[str, str]()
    for index, (line, cells) in enumerate(sheet.rows.items()):
        if not cells[column]:
            raise InputError(f"{sheet.path}, line {line}: names no borehole. Name it in every row.")
        name = spelling.setdefault(_key(cells[column]), " ".join(cells[column].split()))
        rows[name].append(index)
    renamed = given.name if len(rows) == 1 else None
    return {renamed or name: np.array(own) for name, own in rows.items()}


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _require_same_place(name: str, first: Collar, second: Collar) -> None:
    apart = math.hypot(first.easting - second.easting, first.northing - second.northing)
    if apart > SAME_PLACE:
        other = "another row" if first.file == second.file else first.file.name
        raise InputError(
            f"{second.file}: '{name}' lies {apart:,.0f} m from where {other} has it. Correct the "
            "position or the file's `crs`, or rename one if they are two boreholes."
        )


def _read_collars(sheet: Sheet, given: BoreholeFile, crs: str | None) -> list[Collar | None]:
    """The collar that each row states or that the header does, in ``crs`` or else as written."""
    x, y = _values(sheet, "easting"), _values(sheet, "northing")
    in_degrees = not given.position and not (np.isfinite(x[1]) & np.isfinite(y[1])).any()
    if given.position:
        x, y = ((Label("position"), np.full(len(sheet.rows), part)) for part in given.position)
    elif in_degrees:
        x, y = _values(sheet, "longitude"), _values(sheet, "latitude")
    label, elevation = _values(sheet, "elevation")
    if np.isfinite(elevation).any():
        elevation = elevation * metres_per_unit(sheet, label, given)
    # Vertical is 0 as an inclination, and 90 or -90 as a dip.
    if count := np.sum(np.abs(np.abs(_values(sheet, "dip")[1]) - 45) < 45 - MAX_TILT):
        said = f"{count} holes are inclined, but are taken as vertical."
        notify(Concern.ASSUMED, said, "Give their true vertical depths.", place=sheet.path.name)
    places = np.column_stack([x[1], y[1]])
    # Logging programs write zeros where no position was typed in.
    is_placed: Flags = np.isfinite(x[1] + y[1]) & (places.any(axis=1) | sheet.has("easting"))
    systems = np.array(_stated_systems(sheet, given))
    for stated in np.unique(systems[is_placed]) if crs else ():
        own, rows = _crs(sheet, str(stated) or (DEGREES if in_degrees else crs)), systems == stated
        own = (own.geodetic_crs or own) if in_degrees else own
        if own.is_projected and (metres := stated_metres(x[0].unit)):
            # `ft` is also written for the US survey foot, which the CRS tells apart.
            ratio = metres / own.axis_info[0].unit_conversion_factor
            places[rows] *= 1.0 if abs(ratio - 1) < 1e-4 else ratio
        places[rows] = _moved(sheet, own, crs or "", places[rows], is_placed[rows])
    return [
        Collar(east, north, height, sheet.path) if placed else None
        for (east, north), height, placed in zip(
            places.tolist(), elevation.tolist(), is_placed, strict=True
        )
    ]


def _values(sheet: Sheet, role: str) -> tuple[Label, Floats]:
    if (column := sheet.column(role)) is not None:
        return sheet.columns[column], sheet.numbers(column)
    label, text = sheet.fact(role) or (Label(role), "")
    value, _, unit = text.rpartition(" ")
    if value and stated_metres(unit):  # Elevation: 65.1 m
        label, text = Label(label.name, unit), value
    return label, np.full(len(sheet.rows), sheet.header_number(label, text))


def _stated_systems(sheet: Sheet, given: BoreholeFile) -> list[str]:
    column, fact = sheet.column("crs"), sheet.fact("crs")
    if given.crs or column is None:
        return [given.crs or (fact[1] if fact else "")] * len(sheet.rows)
    cells = (row[column] for row in sheet.rows.values())
    return ["" if cell.lower() in TEXT_DUMMIES else cell for cell in cells]


def _crs(sheet: Sheet, name: str | None) -> CRS:
    if crs := known_crs(name):
        return crs.to_2d()
    raise InputError(
        f"{sheet.path}: its CRS, '{str(name)[:60]}', is not known. Give its EPSG code, such as "
        f"`crs: EPSG:4326`, {YAML}."
    )


def _moved(sheet: Sheet, own: CRS, crs: str, places: Floats, is_placed: Flags) -> Floats:
    try:
        moved = np.column_stack(transform(own, crs, *places.T))
    except ProjError:
        moved = np.full_like(places, np.nan)
    for x, y in places[is_placed & np.isnan(moved).any(axis=1)][:1]:
        raise InputError(
            f"{sheet.path}: the position {x:.10g}, {y:.10g} in {own.name} has no place in the "
            f"survey's CRS. Check that the two are not swapped, and give the true `crs` {YAML}."
        )
    return moved
