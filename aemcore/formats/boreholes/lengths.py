"""The unit of a borehole file's depths and elevations."""

import re

from aemcore.config.boreholes import BoreholeFile
from aemcore.errors import InputError
from aemcore.formats.boreholes.sheet import Label, Sheet
from aemcore.formats.kinds import folded
from aemcore.formats.tables.units import LENGTHS

FOOT = 0.3048
MAX_DEPTH = 15_000.0  # m: deeper than any hole


def stated_metres(unit: str) -> float | None:
    """The length of a unit; None if it is no known one."""
    unit = {"f": "ft"}.get(folded(unit), folded(unit))
    return next((scale for name, scale in LENGTHS.items() if re.fullmatch(name, unit)), None)


def metres_per_unit(sheet: Sheet, label: Label, given: BoreholeFile) -> float:
    """With no unit stated it is the metre, unless the file has other lengths in feet."""
    if given.length_unit:
        return FOOT if given.length_unit == "ft" else 1.0
    if scale := stated_metres(label.unit):
        return scale
    others = [o for o in (*sheet.columns, *sheet.facts) if stated_metres(o.unit) not in (None, 1)]
    if label.unit:
        fault = f"the unit '{label.unit[:40]}', which is no known length"
    elif others:
        fault = f"no unit, while '{others[0].name}' is in {others[0].unit}"
    else:
        return 1.0
    raise InputError(
        f"{sheet.path}: '{label.name}' has {fault}. State m or ft there, or as `length_unit` "
        "beside this `file` in the survey's YAML."
    )
