"""The survey's CRS, and positions in it."""

from pathlib import Path

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.tables import Flags, Floats
from aemcore.readers.tables.fields import Fields, keep_rows
from aemcore.readers.text.decoding import TOLERATED_SHARE

DEGREES = "EPSG:4326"
AREA_MARGIN = 3.0  # degrees: a survey that straddles two zones keeps to one of them
FAR_FROM_ORIGIN = 1e5  # m: in such a survey, a position of zero is a dummy
# The error that distances may have. A grid made for one country or polar cap is what its users'
# other data are in, so it gets more: Canada's Lambert and the polar stereographics reach 4 %.
WORLD_DISTORTION, REGIONAL_DISTORTION = 0.02, 0.05
MAX_TURN = 45.0  # degrees between north and up
POLAR = 60.0  # degrees of latitude, beyond which maps go by grid north


def known_crs(name: str | None) -> CRS | None:
    """The CRS of a code, a PROJ string or WKT; None if there is no such."""
    try:
        return CRS(name)
    except (ProjError, ValueError):
        return None


def survey_crs(name: str, given_as: str = "survey.crs in the survey's YAML") -> CRS:
    """The survey's CRS, which must be projected and in metres."""
    if (crs := known_crs(name)) is None:
        raise InputError(
            f"{given_as} is {name!r}, which is no known coordinate system. Give its EPSG code, "
            "such as EPSG:2193."
        )
    axes = crs.axis_info
    directions = sorted(axis.direction for axis in axes[:2])
    other_units = [axis.unit_name for axis in axes if axis.unit_conversion_factor != 1]
    if other_units:
        fault = f"whose unit is the {other_units[0]}"
    elif not crs.is_projected:
        fault = "which is no map projection of the Earth"
    elif "west" in directions or directions == ["east", "south"]:
        fault = f"whose axes point {' and '.join(directions)}, so maps would not have north up"
    else:
        return crs
    example = "the survey's UTM zone"
    if (area := crs.area_of_use) and 0 < area.east - area.west < 12:
        example = local_grid((area.west + area.east) / 2, (area.south + area.north) / 2)
    raise InputError(
        f"{given_as} is {name} ({crs.name}), {fault}. Give a projected CRS in metres, such as "
        f"{example}, with the positions in it; positions in degrees go in data.columns.longitude "
        "and latitude."
    )


def require_true_map(crs: CRS, longitude: Floats, latitude: Floats) -> None:
    """Refuse a CRS that, amid these points, distorts distances or does not have north up."""
    placed = np.flatnonzero(np.isfinite(longitude) & (np.abs(latitude) < 90))
    if not len(placed):
        return
    middle = placed[np.argsort(latitude[placed])[len(placed) // 2]]
    place = float((longitude[middle] + 180) % 360 - 180), float(latitude[middle])
    # Where a metre to the east and a metre to the north go on the map.
    around = Geod(ellps="WGS84").fwd([place[0]] * 3, [place[1]] * 3, [0, 90, 0], [0, 1, 1])
    points = np.array(transform(DEGREES, crs, *np.array(around[:2])))
    steps = points[:, 1:] - points[:, :1]
    if np.isnan(steps).any():
        return
    error = max(np.linalg.svd(steps, compute_uv=False) - 1, key=abs)
    turn = abs(np.degrees(np.arctan2(*steps[:, 1])))
    area = crs.area_of_use
    is_regional = area and (area.east - area.west < 360 or area.south * area.north > 0)
    if abs(error) > (REGIONAL_DISTORTION if is_regional else WORLD_DISTORTION):
        fault = f"makes distances up to {abs(error):.0%} too {'long' if error > 0 else 'short'}"
    elif turn > MAX_TURN and abs(place[1]) < POLAR:
        fault = f"turns north {turn:.0f} degrees away from the top of the map"
    else:
        return
    raise InputError(
        f"survey.crs ({crs.name}) {fault} at longitude {place[0]:.2f}, latitude {place[1]:.2f}, "
        f"where the survey lies. Set it to {local_grid(*place)}, and give the positions in that "
        "CRS, or as data.columns.longitude and latitude."
    )


def local_grid(longitude: float, latitude: float) -> str:
    """The code and name of a CRS that is true at a place: its UTM zone, or a pole's UPS."""
    zone = int((longitude + 180) % 360 // 6) + 1 if -80 <= latitude <= 84 else 61
    code = f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
    return f"{code} ({CRS(code).name})"


def layer_crs(path: Path, declared: object, crs: str, concern: Concern = Concern.PLACES) -> CRS:
    """The horizontal CRS of a raster or GIS layer, which can be turned into the survey's."""
    try:
        own = None if declared is None else CRS(declared).to_2d()
        if own is not None and not own.is_engineering:
            if said := unshifted_datum(own, crs):
                notify(concern, said, "Assign it a CRS that names its datum.", place=path.name)
            return own
    except ProjError:
        raise InputError(
            f"{path}: its CRS cannot be turned into the survey's, {crs}. Assign it the right one "
            "in a GIS."
        ) from None
    said = f"it names {'no' if own is None else 'only a local'} CRS, so it is taken to be in {crs}."
    notify(concern, said, "If that is wrong, assign it its CRS in a GIS.", place=path.name)
    return CRS(crs)


def unshifted_datum(own: CRS, crs: str) -> str:
    """A sentence, if positions move to ``crs`` with no shift of datum though they need one."""
    Transformer.from_crs(own, crs)
    pair = (own, CRS(crs))
    # Modern datums share one ellipsoid, and differ by a metre or two.
    if all(one.ellipsoid and abs(one.ellipsoid.semi_major_metre - 6378137) < 1 for one in pair):
        return ""
    try:
        Transformer.from_crs(own, crs, allow_ballpark=False)
    except ProjError:
        names = [one.datum.name.replace("_", " ") if one.datum else one.name for one in pair]
        said = "No shift is known from its datum ({}) to the survey's ({}), so none is applied."
        return f"{said.format(*names)} Its positions may be hundreds of metres off."
    return ""


def transform(source: CRS | str, target: CRS | str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Points in another CRS, east first; NaN where they have no place in it."""
    points = (x.tolist(), y.tolist()) if x.size == 1 else (x, y)  # pyproj takes one for a scalar
    new = Transformer.from_crs(source, target, always_xy=True).transform(*points)
    new_x, new_y = np.where(np.isfinite(new), new, np.nan)
    return new_x, new_y


def add_projected(fields: Fields, crs: CRS) -> None:
    """Give easting and northing to a table that has only degrees."""
    if not {"easting", "northing"} <= fields.keys() and {"longitude", "latitude"} <= fields.keys():
        degrees = fields.pop("longitude"), fields.pop("latitude")
        require_true_map(crs, *degrees)
        fields["easting"], fields["northing"] = transform(DEGREES, crs, *degrees)


def reproject(fields: Fields, name: str, declared: CRS | None, crs: CRS) -> None:
    """Move the positions of a file that declares another CRS into the survey's."""
    if declared is not None and not declared.to_2d().equals(crs.to_2d(), ignore_axis_order=True):
        if (declared := layer_crs(Path(name), declared, crs.srs)) == crs:
            return
        said = f"it is in {declared.name}, so its positions are moved to {crs.name}."
        notify(Concern.PLACES, said, place=name, gravity=Gravity.NOTE)
        moved = transform(declared, crs, fields["easting"], fields["northing"])
        fields["easting"], fields["northing"] = moved


def drop_strays(fields: Fields, source: str, crs: CRS) -> None:
    """Leave out the few records where GPS dropped out, and refuse a CRS that distorts the rest.

    Either would stretch every map.
    """
    easting, northing = fields["easting"], fields["northing"]
    degrees = transform(crs, DEGREES, easting, northing)
    is_stray = ~degrees_in_area(crs, *degrees)
    if is_stray.mean() < 0.5:  # else the place is unknown, which has been said
        require_true_map(crs, *degrees)
    if np.median(np.hypot(easting, northing)) > FAR_FROM_ORIGIN:
        is_stray |= (easting == 0) & (northing == 0)
    if 0 < is_stray.sum() <= max(1, TOLERATED_SHARE * len(is_stray)) < len(is_stray):
        said = f"{is_stray.sum()} records lie at zero or outside the area of {crs.name}"
        notify(Concern.GAPS, f"{said}, and are left out.", place=source)
        keep_rows(fields, ~is_stray)


def in_area(crs: CRS, easting: Floats, northing: Floats) -> Flags:
    """Which points lie in or near the area that the CRS is meant for."""
    return degrees_in_area(crs, *transform(crs, DEGREES, easting, northing))


def degrees_in_area(crs: CRS, longitude: Floats, latitude: Floats) -> Flags:
    area = crs.area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    span = (east - west if east > west else east - west + 360) + 2 * AREA_MARGIN
    is_along = (longitude - west + AREA_MARGIN) % 360 <= span
    return is_along & (latitude >= south - AREA_MARGIN) & (latitude <= north + AREA_MARGIN)
