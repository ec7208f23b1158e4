"""Finds a sheet's conductivity log or its beds, and their depths below the ground."""

import re
from dataclasses import replace
from itertools import pairwise
from math import isnan

import numpy as np

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.boreholes import Bed, Log
from aemcore.core.errors import InputError, suggest
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.tables import Floats, Integers
from aemcore.readers.boreholes.sheet import (
    MAX_DEPTH,
    YAML,
    Label,
    Sheet,
    metres_per_unit,
    stated_metres,
)
from aemcore.readers.kinds import folded, look_up
from aemcore.readers.tables.columns import FOOT
from aemcore.readers.text.table import TEXT_DUMMIES

# By a pattern for the unit: conductivity in S/m is factor * value ** power.
UNITS = {
    "(ohms?|ω)(m|met(er|re)s?|m2m)": (1.0, -1),
    "(ohms?|ω)(ft|feet)": (1 / FOOT, -1),
    "(ms|mmhos?|millisiemens)(per)?m|mmho": (1e-3, 1),
    "(s|mhos?|siemens)(per)?m": (1.0, 1),
    "[uμ](s|mhos?)cm": (1e-4, 1),
    "mscm|dsm": (0.1, 1),
}
POWER_BY_NAME = {r".*cond.*|cil[dm]|sigma|ec": 1, r"res.*|rho[a]?|rt|il[dm]|ll[ds]|[sl]n": -1}
NOT_THE_GROUND = re.compile(r".*(fluid|mud|water).*|f(res|cond|ec)|rmf?|rw")
POSSIBLE = (0.02, 1e6)  # ohm m: from beyond brine to beyond dry rock

OVERLAP = 0.051  # m: what rounding explains


def curves(sheet: Sheet) -> list[int]:
    """The columns that may hold the ground's resistivity or conductivity."""
    labels = {i: label for i, label in enumerate(sheet.columns) if not label.role}
    labels = {i: c for i, c in labels.items() if not NOT_THE_GROUND.fullmatch(folded(c.name))}
    by_unit = [i for i, label in labels.items() if look_up(UNITS, folded(label.unit))]
    return by_unit or [
        i for i, label in labels.items() if look_up(POWER_BY_NAME, folded(label.name))
    ]


def read_logs(sheet: Sheet, given: BoreholeFile, rows: dict[str, Integers]) -> dict[str, Log]:
    """The log of each borehole, given which of the sheet's rows are whose."""
    column = _curve(sheet, given)
    label, values = sheet.columns[column], sheet.numbers(column)
    factor, power = _unit(sheet, label, given)
    if (values > 0).sum() < max(2, (values <= 0).sum()):
        raise InputError(
            f"{sheet.path}: '{label.name}' has {(values > 0).sum()} positive values among "
            f"{len(values)}. Give the measured values, not nulls or logarithms."
        )
    if count := (values <= 0).sum():
        said = f"{count} values of {label.name} are zero or negative, and are taken as nulls."
        notify(Concern.ASSUMED, said, place=sheet.path.name, gravity=Gravity.NOTE)
    conductivity = factor * np.where(values > 0, values, np.nan) ** power
    if not POSSIBLE[0] < (median := 1 / np.nanmedian(conductivity)) < POSSIBLE[1]:
        raise InputError(
            f"{sheet.path}: read in {given.unit or label.unit}, '{label.name}' has a median of "
            f"{median:.2g} ohm m, which no ground has. Give its true `unit` {YAML}."
        )
    depth, lines = _depths(sheet, given), np.array(list(sheet.rows))
    logs = {n: _log(sheet, depth[own], conductivity[own], lines[own]) for n, own in rows.items()}
    return {name: replace(log, has_confirmed_unit=bool(given.unit)) for name, log in logs.items()}


def _curve(sheet: Sheet, given: BoreholeFile) -> int:
    names = [label.name for label in sheet.columns]
    found = curves(sheet)
    if given.curve:
        found = [i for i, name in enumerate(names) if folded(name) == folded(given.curve)]
    elif not found and given.unit and len(names) == 2:
        found = [1 - (sheet.column("depth") or 0)]
    if len(found) == 1:
        return found[0]
    if found:
        fault = f"has several curves that could be used: {', '.join(names[i] for i in found)}."
    elif given.curve:
        fault = f"has no curve '{given.curve}'.{suggest(given.curve, names)}"
    else:
        fault = f"has no curve of resistivity or conductivity among {', '.join(names[:20])}."
    raise InputError(f"{sheet.path}: {fault} Name the right one as `curve` {YAML}.")


def _unit(sheet: Sheet, label: Label, given: BoreholeFile) -> tuple[float, int]:
    """The curve's name and its unit must tell the same story."""
    conversion = look_up(UNITS, folded(given.unit or label.unit))
    if conversion is None:
        fault = f"the unknown unit '{label.unit[:40]}'" if label.unit else "no unit"
    elif not given.unit and look_up(POWER_BY_NAME, folded(label.name)) == -conversion[1]:
        quantity = "resistivity" if conversion[1] == 1 else "conductivity"
        fault = f"the name of a {quantity}, but the unit {label.unit}"
    else:
        return conversion
    raise InputError(
        f"{sheet.path}: the curve '{label.name}' has {fault}. Give `unit: ohm m` or `unit: mS/m` "
        f"{YAML}, whichever it is."
    )


def _depths(sheet: Sheet, given: BoreholeFile) -> Floats:
    column = sheet.column("depth") or 0  # LAS has its index first, under any name
    label, start = sheet.columns[column], sheet.fact("strt")
    if start and stated_metres(start[0].unit):
        label = label if label.unit else Label(label.name, start[0].unit)
        if not given.length_unit and stated_metres(label.unit) != stated_metres(start[0].unit):
            raise InputError(
                f"{sheet.path}: '{label.name}' is in {label.unit}, but STRT is in "
                f"{start[0].unit}. Correct one, or give `length_unit` {YAML}."
            )
    written = sheet.numbers(column)
    _warn_if_cut_off(sheet, written)
    depth = written * metres_per_unit(sheet, label, given)
    if (depth < 0).any() and not (depth > 0).any():
        said = "its depths are negative, and are read as downwards."
        notify(Concern.ASSUMED, said, place=sheet.path.name, gravity=Gravity.NOTE)
        depth = -depth
    if (depth < 0).mean() > 0.25 or (depth > MAX_DEPTH).any():
        raise InputError(
            f"{sheet.path}: '{label.name}' runs from {np.nanmin(depth):g} to {np.nanmax(depth):g} "
            "m. Give depths below the ground, not elevations."
        )
    return depth - _height_of_zero(sheet, given)


def _warn_if_cut_off(sheet: Sheet, depth: Floats) -> None:
    ends = [sheet.header_number(*end) for end in map(sheet.fact, ("strt", "stop")) if end]
    if len(ends) == 2 and np.isfinite(depth).any():
        span = np.nanmax(depth) - np.nanmin(depth)
        if span < 0.95 * abs(ends[1] - ends[0]):
            said = f"STRT and STOP say {ends[0]:g} to {ends[1]:g}, but the depths run from "
            said += f"{depth[0]:g} to {depth[-1]:g}, so part of the log may be missing."
            notify(Concern.ASSUMED, said, "Check that the file is whole.", place=sheet.path.name)


def _height_of_zero(sheet: Sheet, given: BoreholeFile) -> float:
    """How far above the ground the depths start, such as at a kelly bushing, in m."""

    def metres(*names: str) -> float:
        if not (fact := sheet.fact(*names)):
            return np.nan
        value = sheet.header_number(*fact)
        return value * metres_per_unit(sheet, fact[0], given) if value else np.nan

    zero, datum = (
        folded(f[1]) if f else "" for f in (sheet.fact("lmf", "dref"), sheet.fact("pdat"))
    )
    height = metres("eref", *{"kb": ["ekb"], "df": ["edf"]}.get(zero, [])) - metres("elevation")
    if np.isnan(height) and datum.startswith(("gl", "ground")):
        height = metres("apd")
    return float(np.nan_to_num(height))


def _log(sheet: Sheet, depth: Floats, conductivity: Floats, lines: Integers) -> Log:
    known = np.isfinite(depth)
    depth, conductivity, lines = depth[known], conductivity[known], lines[known]
    steps = np.diff(depth)
    turns = np.flatnonzero(steps * np.sign(np.sign(steps).sum() + 0.5) < 0)
    if len(turns):
        raise InputError(
            f"{sheet.path}, line {lines[turns[0] + 1]}: the depths turn back here. Give one run of "
            "the tool, downwards or upwards."
        )
    depth, first = np.unique(depth, return_index=True)  # a tool at rest repeats its depth
    log = Log.of_samples(depth, conductivity[first], sheet.path) if len(depth) > 1 else None
    if log is None or not len(log.top):
        raise InputError(
            f"{sheet.path}: a log here has no values at two depths below the ground. Give the "
            "whole log, or leave it out."
        )
    return log


def read_beds(
    sheet: Sheet, given: BoreholeFile, rows: dict[str, Integers]
) -> dict[str, tuple[Bed, ...]]:
    """The beds of each borehole from the top down, given which of the sheet's rows are whose."""
    rock, *ends = (sheet.column(role) for role in ("lithology", "top", "bottom"))
    if rock is None:
        raise InputError(f"{sheet.path}: no column says what each bed is. Name one `lithology`.")
    top, bottom = (
        sheet.numbers(end) * metres_per_unit(sheet, sheet.columns[end], given)
        for end in ends
        if end is not None
    )
    lines, beds = list(sheet.rows), []
    for line, upper, lower in zip(lines, top.tolist(), bottom.tolist(), strict=True):
        if isnan(upper + lower):
            raise InputError(f"{sheet.path}, line {line}: the bed lacks a depth. Give both.")
        if not 0 <= upper <= lower <= MAX_DEPTH:
            fault = "its depths are reversed" if upper > lower >= 0 else "that is no depth range"
            raise InputError(
                f"{sheet.path}, line {line}: the bed runs from {upper:g} to {lower:g} m: {fault}. "
                "Give its top and then its bottom, as depths below the ground."
            )
        beds.append(Bed(upper, lower, " ".join(sheet.rows[line][rock].split()).rstrip(".")))
    is_used = [b.bottom > b.top and b.lithology.lower() not in TEXT_DUMMIES for b in beds]
    if not all(is_used):
        place, count = (
            f"{sheet.path.name}, line {lines[is_used.index(False)]}",
            is_used.count(False),
        )
        said = f"a bed with no thickness or no lithology is left out ({count} in all)."
        notify(Concern.PRODUCTS, said, place=place, gravity=Gravity.NOTE)
    found = {}
    for name, own in rows.items():
        ordered = sorted((row for row in own if is_used[row]), key=lambda row: beds[row].top)
        for above, below in pairwise(ordered):
            if beds[below].top < beds[above].bottom - OVERLAP:
                raise InputError(
                    f"{sheet.path}, line {lines[below]}: this bed of {name} overlaps that of line "
                    f"{lines[above]}. Correct their depths, or remove one."
                )
        found[name] = tuple(beds[row] for row in ordered)
    return found
