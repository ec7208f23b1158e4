"""Where a sheet puts its boreholes: their positions in the survey's CRS, and the ground there."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from aemcore.core.tables import Flags, Floats
from aemcore.readers.boreholes.depths import header_metres
from aemcore.readers.boreholes.labels import ABOVE_SEA, GROUND, LEVELS, Label, length_of, plain
from aemcore.readers.boreholes.sheet import YAML, Sheet, UnusableError
from aemcore.readers.gis.positions import DEGREES, known_crs, transform, unshifted_datum
from aemcore.readers.kinds import look_up


@dataclass(frozen=True)
class Collar:
    easting: float  # in the survey's CRS; NaN if not given
    northing: float
    elevation: float  # m; likewise
    source: str
    line: int | None


def read_collars(sheet: Sheet, crs: str | None, *, is_log: bool) -> list[Collar]:
    """The collar that each row states or that the header does, in ``crs`` or else as written."""
    given, lines = sheet.given, list(sheet.rows)
    (label, x), (_, y) = _values(sheet, "easting"), _values(sheet, "northing")
    grid = np.tile(given.position, (len(x), 1)) if given.position else np.column_stack([x, y])
    on_grid = _is_given(grid)
    degrees = np.column_stack([_values(sheet, role)[1] for role in ("longitude", "latitude")])
    places = np.where(on_grid[:, None], grid, degrees)
    is_placed = _is_given(places)
    in_degrees = ~on_grid | (np.abs(places[:, 0]) <= 360) & (np.abs(places[:, 1]) <= 180)
    if (is_placed & on_grid & in_degrees).any() and not given.crs:
        sheet.remarks["Positions that are too small for metres are taken as degrees."] = ""
    places[~is_placed] = np.nan
    stated = [
        *zip(
            *map(sheet.stated, ("crs", "datum", "zone")),
            in_degrees.tolist(),
            sheet.units(label, of_length=True),
            strict=True,
        )
    ]
    for words in dict.fromkeys(stated[row] for row in np.flatnonzero(is_placed)) if crs else ():
        rows = np.flatnonzero(is_placed & [each == words for each in stated])
        try:
            own = _own_crs(sheet, CRS(crs), *words[:4])
            if (
                own.is_projected
                and not given.position
                and (length := length_of(label.unit or words[4]))
            ):
                # `ft` is also written for the US survey foot, which the CRS tells apart.
                ratio = length[0] / own.axis_info[0].unit_conversion_factor
                places[rows] *= 1.0 if abs(ratio - 1) < 1e-4 else ratio
            moved = _moved(sheet, own, crs or "", places[rows])
        except UnusableError as fault:
            sheet.faults.update(
                {lines[row]: fault for row in rows if lines[row] not in sheet.faults}
            )
            continue
        for row in rows[np.isnan(moved).any(axis=1)]:
            reason = "the position {:.10g}, {:.10g} has no place in the survey's CRS.".format(
                *places[row]
            )
            cure = f"Check that the two are not swapped, and give the true `crs` {YAML}."
            sheet.faults.setdefault(lines[row], sheet.fault(reason, cure, lines[row]))
        places[rows] = moved
    rows_of = zip(places.tolist(), _ground(sheet, is_log).tolist(), lines, strict=True)
    return [
        Collar(x, y, height, sheet.source, None if sheet.is_las else line)
        for (x, y), height, line in rows_of
    ]


def _is_given(places: Floats) -> Flags:
    """Logging programs write zeros where no position was typed in."""
    return np.isfinite(places.sum(axis=1)) & (np.abs(places).sum(axis=1) > 0)


def _values(sheet: Sheet, role: str) -> tuple[Label, Floats]:
    if (column := sheet.column(role)) is not None:
        return sheet.columns[column], sheet.numbers(column)
    label, text = sheet.fact(role) or (Label(role), "")
    value, _, unit = text.rpartition(" ")
    if value and length_of(unit):  # Easting: 620436 m
        label, text = Label(label.name, unit), value
    return label, np.full(len(sheet.rows), sheet.header_number(label, text) if text else np.nan)


def _ground(sheet: Sheet, is_log: bool) -> Floats:
    """Its elevation in m. In a log, a column of elevations that varies is the samples'."""
    if (column := sheet.column("elevation")) is not None:
        values = sheet.numbers(column)
        if not is_log or len(np.unique(values)) <= len({*sheet.stated("name")}):
            return values * sheet.metres(sheet.columns[column])[0]
    height, datum = header_metres(sheet, "elevation"), sheet.fact("pdat")
    if not np.nan_to_num(height) and datum and look_up(LEVELS, plain(datum[1])) == GROUND:
        height = header_metres(sheet, "epd")
    # A header's zero stands for "not typed in", or for heights that count from the ground.
    return np.full(len(sheet.rows), height or np.nan)


def _own_crs(sheet: Sheet, survey: CRS, name: str, datum: str, zone: str, in_degrees: bool) -> CRS:
    """From whatever is stated. What is not is the survey's; for degrees, it is WGS 84."""
    if sheet.given.crs:
        name, datum, zone = sheet.given.crs, "", ""
    whole = _named(f"{datum}{name}") or _named(name) or (sheet.given.crs and known_crs(name))
    base = _named(datum)
    if datum and not base and look_up(LEVELS, plain(datum)) not in (GROUND, ABOVE_SEA):
        said = f"The datum '{datum[:40]}' is not understood, and so not used."
        sheet.remarks[said] = f"If it is that of the positions, give `crs` {YAML}."
    if whole and (whole.is_projected != in_degrees or in_degrees):
        return (whole.geodetic_crs or whole).to_2d() if in_degrees else whole.to_2d()
    number = re.fullmatch(
        r"(?:.*?(?:zone|utm|mga\d\d\b)\D*)?(\d\d?) ?([a-z]*)", (zone or name).casefold()
    )
    if name and not (whole or number or plain(name) in ("utm", "mga")):
        reason = f"its CRS, '{name[:60]}', is not known."
        raise sheet.fault(reason, f"Give its EPSG code, such as `crs: EPSG:4326`, {YAML}.")
    base = base or whole or _named(re.split(r"(?i)\W*(utm|mga|zone)", name)[0])
    if in_degrees:
        return (base and base.geodetic_crs) or CRS(DEGREES)
    if base and base.is_projected:
        return base
    conversion = survey.coordinate_operation
    if number and 0 < int(number[1]) <= 60:
        # A letter may be a band or a hemisphere, so the survey says which half of the Earth it is.
        area = survey.area_of_use
        is_south = area.north + area.south < 0 if area else "south" in survey.srs
        conversion = UTMConversion(number[1], "S" if is_south else "N")
    elif zone:
        sheet.remarks[f"The zone '{zone[:40]}' is not understood, and so not used."] = ""
    if not (base or number):
        return survey
    if base and not number and base != survey.geodetic_crs:
        said = (
            f"Its positions are taken to be in the survey's projection, on the datum {base.name}."
        )
        sheet.remarks[said] = f"If they are not, give `crs` {YAML}."
    return ProjectedCRS(conversion, geodetic_crs=base or survey.geodetic_crs)


def _named(text: str) -> CRS | None:
    """By a code, a definition or a whole name. PROJ itself would take any name that is near."""
    if code := re.fullmatch(r"(?i)(?:.*epsg\W*)?(\d{4,5})(?:\.0)?\)?", text):
        return known_crs(f"EPSG:{code[1]}")
    if re.match(r"\+|\w+\[|\w+:\d+$", text):
        return known_crs(text)
    name = plain(text)
    name = re.sub(r"northamericandatum(of)?19", "nad", name).replace("wgs1984", "wgs84")
    found = _codes_by_name().get(re.sub(r"^(nad|nzgd|agd|osgb)19", r"\1", name)) if name else None
    return CRS.from_epsg(found) if found else None


@cache
def _codes_by_name() -> dict[str, str]:
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS]
    codes = {plain(entry.name): entry.code for entry in query_crs_info("EPSG", kinds)}
    return codes | {"nztm": "2193", "nztm2000": "2193", "nzmg": "27200"}


def _moved(sheet: Sheet, own: CRS, crs: str, places: Floats) -> Floats:
    try:
        if said := unshifted_datum(own, crs):
            sheet.remarks[said] = f"Give a `crs` that names the datum {YAML}."
        return np.column_stack(transform(own, crs, *places.T))
    except ProjError:
        return np.full_like(places, np.nan)
