"""The units that a table states for its columns: in a .dfn, in a row of units or in their names."""

import logging
import math
import re

import numpy as np

from aemcore.config.data import Delivery
from aemcore.core.tables import Floats
from aemcore.readers.tables.roles import Roles
from aemcore.readers.tables.table_file import TableFile

logger = logging.getLogger(__name__)

Scales = dict[str, float]  # by a pattern for the unit as `_plain` spells it; the usual one first

_LEVEL = "(asl|amsl|msl|agl|ahd|bgl|n|e|above.*)?"
LENGTHS: Scales = {
    f"(m|met(er|re)s?){_LEVEL}": 1.0,
    f"(int(l|ernational)?)?(ft|feet|foot){_LEVEL}": 0.3048,
    "(us|survey|ussurvey)(ft|feet|foot)|(ft|feet|foot)us": 1200 / 3937,
    "km|kilomet(er|re)s?": 1e3,
    "dm|decimet(er|re)s?": 0.1,
    "cm|centimet(er|re)s?": 0.01,
    "mm|millimet(er|re)s?": 1e-3,
}
ANGLES: Scales = {
    "(dec(imal)?)?(deg(rees?)?|°)[nsew]?|dd": 1.0,
    "rad(ians?)?": 180 / math.pi,
    "mrad": 0.18 / math.pi,
}
DURATIONS: Scales = {
    "(s|secs?|seconds?)((since|after|past|of).*)?": 1.0,
    "ms|msec|milliseconds?": 1e-3,
    "min|minutes?": 60.0,
    "(dec(imal)?)?(h|hrs?|hours?)": 3600.0,
}
MAGNETIC: Scales = {"nt|nanoteslas?|gammas?": 1.0, "pt": 1e-3, "ut": 1e3}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
VOLTAGES: Scales = {f"{prefix}v(am4|m4a)": scale for prefix, scale in _PREFIXES.items()}
SHARES: Scales = {"fraction|ratio|relative": 1.0, "%|percent|pct": 0.01}

_BY_ROLE = (
    dict.fromkeys(("easting", "northing", "elevation", "altitude"), LENGTHS)
    | dict.fromkeys(("gps_elevation", "lasers", "receiver_altitude"), LENGTHS)
    | dict.fromkeys(("receiver_dx", "receiver_dy", "receiver_dz"), LENGTHS)
    | dict.fromkeys(("pitch", "roll", "longitude", "latitude"), ANGLES)
    | {"seconds": DURATIONS, "magnetic": MAGNETIC}
)
_NO_UNIT = ("", "none", "na", "unitless", "dimensionless", "1")
_IN_NAME = re.compile(r"[\W_](ft_?us|us_?ft|ft|feet|rad)\W*$", re.IGNORECASE)


def stated_scale(table: TableFile, column: int, scales: Scales) -> float | None:
    """The factor of a column's unit; None if it states none of these."""
    unit = _plain(_unit(table, column))
    return next((scale for name, scale in scales.items() if re.fullmatch(name, unit)), None)


def usual_scales(table: TableFile, role: str, columns: list[int]) -> list[float]:
    """The factors that take a role's columns to m, degrees, s or nT."""
    if role not in _BY_ROLE:
        return [1.0]
    _warn_of_unknown(table, columns, _BY_ROLE[role], "taken to be in m, degrees, s or nT as usual")
    return [stated_scale(table, column, _BY_ROLE[role]) or 1.0 for column in columns]


def scale_voltages(
    table: TableFile, roles: Roles, fields: dict[str, Floats], delivery: Delivery
) -> None:
    """Bring voltages to V/(A m^4) and make uncertainties absolute. The config fills the gaps."""
    for role in sorted(fields.keys() & {"data", "x_data"}):
        _warn_of_unknown(table, roles[role], VOLTAGES, f"taken as data.unit, {delivery.unit}")
        stated = [stated_scale(table, column, VOLTAGES) for column in roles[role]]
        fields[role] *= [scale or delivery.unit_scale for scale in stated]
        if role == "data" and set(stated) - {None, delivery.unit_scale}:
            logger.warning(
                "%s states another unit than data.unit, %s, for its voltages, and its own is "
                "used. Noise in the config is still in data.unit: set that to the file's.",
                *(table.path.name, delivery.unit),
            )
    _warn_of_unknown(table, roles.get("std", []), VOLTAGES | SHARES, f"taken as {delivery.std}")
    scales, is_relative = [], []
    for column, gate in zip(roles.get("std", ()), roles["data"], strict=False):
        share, absolute = (stated_scale(table, column, kind) for kind in (SHARES, VOLTAGES))
        is_relative.append(bool(share) or (not absolute and delivery.std == "relative"))
        like_gate = stated_scale(table, gate, VOLTAGES) or delivery.unit_scale
        scales.append(share or absolute or (1.0 if is_relative[-1] else like_gate))
    if scales:
        std = fields["std"]
        std *= scales
        np.multiply(std, fields["data"], out=std, where=is_relative)
        np.abs(std, out=std)


def _warn_of_unknown(table: TableFile, columns: list[int], scales: Scales, outcome: str) -> None:
    """Only a .dfn is sure to mean a unit: the row below a header may hold any remark."""
    for column in columns if table.layout.field_widths else ():
        unit = _unit(table, column)
        if _plain(unit) not in _NO_UNIT and stated_scale(table, column, scales) is None:
            logger.warning(
                "%s: the unit '%s' of %s is not known, so it is %s. Check it, and correct the "
                ".dfn.",
                *(table.path.name, unit[:40], table.label(column), outcome),
            )
            return


def _unit(table: TableFile, column: int) -> str:
    in_name = _IN_NAME.search(table.label(column)) if column >= 0 else None
    return table.layout.units.get(column) or (in_name[1] if in_name else "")


def _plain(unit: str) -> str:
    unit = unit.lower().replace("⁴", "4").replace("\N{MICRO SIGN}", "u")
    return re.sub(r"turns?|[^a-z0-9%°]", "", unit)
