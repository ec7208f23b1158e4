"""Finds a sheet's log of the ground's conductivity, or its beds."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from aemcore.core.boreholes import Bed, Log
from aemcore.core.errors import suggest
from aemcore.core.tables import Floats, Integers
from aemcore.core.wording import listed
from aemcore.readers.boreholes.depths import MAX_DEPTH, Depths, depths_in
from aemcore.readers.boreholes.labels import CURVE_UNITS, Label, length_of, plain
from aemcore.readers.boreholes.sheet import YAML, Sheet
from aemcore.readers.kinds import look_up

POWER_BY_NAME = {
    r".*cond(?!ition).*|cil[dm]|sigma|ec": 1,
    r"res(ist.*|\d*|[dms])|rho[a]?|rt|il[dm]|ll[ds]|[sl]n": -1,
}
_WATER = r"(fluid|mud|water|filtrate|brine|liquid)"
_NAME_OF_OTHERS = re.compile(
    rf".*{_WATER}.*|.*fl|f(l)?(res|cond|ec)|r(m[fc]?|wa?)|s?pr|spc.*|ec25|ft?c"
)
_WORDS_OF_OTHERS = re.compile(
    rf"{_WATER}\W*(res|cond|ec|electr|sal)|(of|in) (the )?(\w+ )?{_WATER}"
    r"|resistance|single|\bpoint\b|specific conduct|salinity|hydraulic|thermal"
)
_TOOL = re.compile(r"induct|latero|normal|formation|bulk")
# How far a tool reads into the ground, by its name and description. One that says nothing has 0.
REACH = {
    r"micro|flushed|\b(msfl|mll|rxo|mcfl|minv|mnor)\b": -2,
    r"shallow|short|\b(r?lls|sflu?|sn|ll[38]|[a-z]*(8|10|16)[a-z]*|rs|ress|guard)\b": -1,
    r"deep|long|true|\b(lateral|[rc]?ild|r?lld|idph|rt|res?d|rd|ln|[a-z]*(64|90)[a-z]*)\b": 2,
    r"medium|\b([rc]?ilm|imph|resm|[a-z]*(32|60)[a-z]*)\b": 1,
}
POSSIBLE = (0.02, 1e6)  # ohm m: from beyond brine to beyond dry rock
OVERLAP = 0.051  # m: what rounding explains


@dataclass(frozen=True, eq=False)
class Drilled:
    """One hole's rows of a sheet, before the ground and the hole's path are known."""

    depths: Depths
    lines: Integers
    conductivity: Floats | None = None  # S/m, of a log
    lithology: list[str] | None = None  # of beds, whose depths are a top and a base


def curves(sheet: Sheet) -> list[int]:
    """The columns that may hold the ground's resistivity or conductivity."""
    labels = {i: c for i, c in enumerate(sheet.columns) if not c.role and not _is_other(c)}
    by_unit = [i for i, label in labels.items() if look_up(CURVE_UNITS, plain(label.unit))]
    return by_unit or [i for i, c in labels.items() if look_up(POWER_BY_NAME, plain(c.name))]


def _is_other(label: Label) -> bool:
    """Whether it is of the water in the hole, or a point resistance."""
    words = f"{label.words} {label.unit.casefold()}"
    by_name = _NAME_OF_OTHERS.fullmatch(plain(label.name)) and plain(label.name) not in (
        "sfl",
        "msfl",
    )
    is_wet = re.search(_WATER, words) and not _TOOL.search(words)
    return bool(by_name or is_wet or _WORDS_OF_OTHERS.search(words)) or plain(label.unit) in (
        "ohm",
        "ohms",
    )


def read_logs(sheet: Sheet, holes: dict[str, Integers]) -> dict[str, Drilled]:
    """``holes`` has each borehole's rows of the sheet."""
    column = _curve(sheet)
    label, values = sheet.columns[column], sheet.numbers(column)
    if re.search(
        r"log ?10|\b(ln|log)\b.?(res|rho|cond|ohm|of)", f"{label.words} {label.unit.casefold()}"
    ):
        raise sheet.fault(f"'{label.name}' holds logarithms.", "Give the measured values.")
    if (values > 0).sum() < max(2, (values <= 0).sum()):
        reason = f"'{label.name}' has {(values > 0).sum()} positive values among {len(values)}."
        raise sheet.fault(reason, "Give the measured values, not nulls or logarithms.")
    if (values <= 0).any():
        sheet.remarks[f"Values of {label.name} that are zero or negative are taken as nulls."] = ""
    units = sheet.units(label, of_length=False)
    conversions = {unit: _conversion(sheet, label, unit) for unit in {*units}}
    factor, power = np.transpose([conversions[unit] for unit in units])
    conductivity = factor * np.where(values > 0, values, np.nan) ** power
    lines, depths = np.array(list(sheet.rows)), depths_in(sheet, *_index(sheet), holes)
    return {n: Drilled(depths[n], lines[rows], conductivity[rows]) for n, rows in holes.items()}


def _curve(sheet: Sheet) -> int:
    names, wanted = [label.name for label in sheet.columns], sheet.given.curve
    found = curves(sheet)
    if wanted:
        found = [
            i
            for i, name in enumerate(names)
            if plain(name) in (plain(wanted), plain(Label.parse(wanted).name))
        ]
    elif (
        not found
        and len(
            unnamed := [
                i
                for i, c in enumerate(sheet.columns)
                if not c.role and not _is_other(c) and "unit" not in c.words
            ]
        )
        == 1
        and (sheet.given.unit or any(sheet.units(sheet.columns[unnamed[0]], of_length=False)))
    ):
        found = unnamed
    cure = f"Name the right one as `curve` {YAML}."
    if not found and wanted:
        raise sheet.fault(f"it has no curve '{wanted}'.{suggest(wanted, names)}", cure)
    if not found:
        reason = f"it has no curve of resistivity or conductivity among {listed(names, 20)}."
        if others := [label.name for label in sheet.columns if _is_other(label)]:
            reason += (
                f" {' and '.join(others[:4])} are of the fluid in the hole, or a point resistance."
            )
        raise sheet.fault(reason, cure)
    if len(found) == 1:
        return found[0]
    counts = {
        i: sum(bool(cell) and not cell.startswith("-") for cell in sheet.texts(i)) for i in found
    }
    reach = {
        i: next(
            (far for words, far in REACH.items() if re.search(words, sheet.columns[i].words)), 0
        )
        for i in found
    }
    best = max(found, key=lambda i: (2 * counts[i] > max(counts.values()), reach[i]))
    why = (
        "the deepest-reading"
        if reach[best] == max(reach.values()) > min(reach.values())
        else "the first well-filled one"
    )
    said = f"{names[best]} is used, as {why} of {listed([names[i] for i in found], 8)}."
    sheet.remarks[said] = f"For another, give `curve` {YAML}."
    return best


def _conversion(sheet: Sheet, label: Label, by_row: str) -> tuple[float, int]:
    """The curve's name and its unit must tell the same story."""
    given, unit = sheet.given.unit, by_row or label.unit
    conversion = look_up(CURVE_UNITS, plain(given or unit))
    if conversion is None:
        fault = f"the unknown unit '{unit[:40]}'" if unit else "no unit"
    elif not given and look_up(POWER_BY_NAME, plain(label.name)) == -conversion[1]:
        fault = (
            f"the name of a {('conductivity', 'resistivity')[conversion[1] > 0]}, but is in {unit}"
        )
    else:
        if not given and conversion == (1e-4, 1) and not _TOOL.search(label.words):
            said = f"{label.name} is taken to be the ground's, though {unit} is usual for water."
            sheet.remarks[said] = (
                f"If it is, give `unit: uS/cm` {YAML}. If not, leave the file out."
            )
        return conversion
    cure = f"Give `unit: ohm m` or `unit: mS/m` {YAML}, whichever it is."
    raise sheet.fault(f"the curve '{label.name}' has {fault}.", cure)


def _index(sheet: Sheet) -> tuple[list[Label], Floats]:
    """The log's vertical depths if it has them throughout, or else its index."""
    roles = ("depth", "vertical_depth", "sea_depth", "elevation")
    found = [column for role in roles if (column := sheet.column(role)) is not None]
    index = found[0] if found else 0  # LAS has its index first, under any name
    label, start, written = sheet.columns[index], sheet.fact("strt"), sheet.numbers(index)
    if start and length_of(start[0].unit) and index == 0:
        label = label if label.unit else replace(label, unit=start[0].unit)
        units = {(length_of(each.unit) or (None,))[0] for each in (label, start[0])}
        if len(units) > 1 and not sheet.given.length_unit:
            reason = f"'{label.name}' is in {label.unit}, but STRT is in {start[0].unit}."
            raise sheet.fault(reason, f"Correct one, or give `length_unit` {YAML}.")
        _remark_if_cut_off(sheet, written)
    for column, other in enumerate(sheet.columns):
        is_vertical = other.role == "vertical_depth" or "true vertical" in other.words
        if column != index and (is_vertical or other.role == "sea_depth"):
            vertical = sheet.numbers(column)
            known = np.isfinite(vertical + written)
            is_shorter = (
                np.ptp(vertical[known]) < 0.999 * np.ptp(written[known]) if known.any() else False
            )
            if is_vertical or (is_shorter and not sheet.has("vertical_depth")):
                order = np.argsort(written[known])
                vertical = (
                    np.interp(
                        written, written[known][order], vertical[known][order], np.nan, np.nan
                    )
                    if known.any()
                    else written
                )
                return [other if other.unit else replace(other, unit=label.unit)], vertical[:, None]
    return [label], written[:, None]


def _remark_if_cut_off(sheet: Sheet, depth: Floats) -> None:
    ends = [sheet.header_number(*end) for end in map(sheet.fact, ("strt", "stop")) if end]
    known = depth[np.isfinite(depth)]
    if len(ends) == 2 and len(known) and np.ptp(known) < 0.95 * abs(ends[1] - ends[0]):
        said = f"STRT and STOP say {ends[0]:g} to {ends[1]:g}, but the depths run from "
        said += f"{known[0]:g} to {known[-1]:g}, so part of the log may be missing."
        sheet.remarks[said] = "Check that the file is whole."


def log_of(drilled: Drilled, depth: Floats) -> Log:
    """``depth`` has the m of each row below the ground."""
    sheet, known = drilled.depths.sheet, np.isfinite(depth[:, 0])
    assert drilled.conductivity is not None
    depth, conductivity, lines = depth[known, 0], drilled.conductivity[known], drilled.lines[known]
    if len(depth) and ((depth < 0).mean() > 0.25 or depth.max() > MAX_DEPTH):
        reason = f"the log runs from {depth.min():g} to {depth.max():g} m below the ground."
        raise sheet.fault(reason, "Give depths, not elevations, or say so in the column's name.")
    steps = np.diff(depth)
    for turn in np.flatnonzero(steps * np.sign(np.sign(steps).sum() + 0.5) < 0):
        cure = "Give one run of the tool, downwards or upwards."
        raise sheet.fault("the depths turn back here.", cure, lines[turn + 1])
    depth, first = np.unique(depth, return_index=True)  # a tool at rest repeats its depth
    file = Path(sheet.source)
    log = Log.of_samples(depth, conductivity[first], file) if len(depth) > 1 else None
    if log is None or not len(log.top):
        reason = "the log has no values at two depths below the ground."
        raise sheet.fault(reason, "Give the whole log, or leave it out.", drilled.lines[0])
    if not POSSIBLE[0] < (median := 1 / np.median(log.conductivity)) < POSSIBLE[1]:
        reason = f"the log has a median of {median:.2g} ohm m, which no ground has."
        raise sheet.fault(reason, f"Give its true `unit` {YAML}.")
    return replace(log, has_confirmed_unit=bool(sheet.given.unit))


def read_beds(sheet: Sheet, holes: dict[str, Integers]) -> dict[str, Drilled]:
    """A table may give only each bed's top, or only its base."""
    rock, top, base = (sheet.column(role) for role in ("lithology", "top", "bottom"))
    assert rock is not None
    if None in (top, base):
        lacking, other = ("base", "next top") if base is None else ("top", "base above")
        said = f"It gives no {lacking} of a bed, so each is taken from the {other}."
        sheet.remarks[said + " The last bed has no thickness." * (base is None)] = ""
    some = top if top is not None else base
    assert some is not None
    blank = np.full(len(sheet.rows), np.nan)
    written = [blank if end is None else sheet.numbers(end) for end in (top, base)]
    labels = [sheet.columns[some if end is None else end] for end in (top, base)]
    depths = depths_in(sheet, labels, np.column_stack(written), holes)
    names = [" ".join(cell.split()).rstrip(".") for cell in sheet.texts(rock)]
    lines = np.array(list(sheet.rows))
    return {
        n: Drilled(depths[n], lines[rows], None, [names[r] for r in rows])
        for n, rows in holes.items()
    }


def beds_of(drilled: Drilled, depths: Floats) -> tuple[Bed, ...]:
    """From the top down. ``depths`` has the m of each row's top and base below the ground."""
    sheet, rows = drilled.depths.sheet, dict[str, tuple[int, float, float, str]]()
    assert drilled.lithology is not None
    for line, (top, base), rock in zip(
        drilled.lines.tolist(), depths.tolist(), drilled.lithology, strict=True
    ):
        if np.isnan(top) and np.isnan(base):
            if rock:
                raise sheet.fault("the bed has no depth.", "Give its top and base.", line)
        elif top > base or np.fmin(top, base) < -2 or np.fmax(top, base) > MAX_DEPTH:
            what = "its depths are reversed" if top > base >= 0 else "that is no depth range"
            reason = f"the bed runs from {top:g} to {base:g} m: {what}."
            raise sheet.fault(reason, "Give its top and then its base, below the ground.", line)
        else:  # a repeated row counts once
            rows.setdefault(f"{top} {base} {rock.casefold()}", (line, top, base, rock))
    ordered = sorted(
        rows.values(), key=lambda row: (np.fmin(row[1], row[2]), np.fmax(row[1], row[2]))
    )
    beds = {}
    for at, (line, top, base, rock) in enumerate(ordered):
        if np.isnan(top):
            top = np.fmax(*ordered[at - 1][1:3]) if at else 0.0
        # The last bed's base may be unknown. Its top still says where the one above it ends.
        is_open = np.isnan(base)
        if is_open:
            base = np.fmin(*ordered[at + 1][1:3]) if ordered[at + 1 :] else top
        if rock and (base > max(top, 0) or (is_open and not ordered[at + 1 :])):
            beds[line] = Bed(max(float(top), 0.0), float(base), rock)
        else:
            sheet.remarks["Beds with no thickness or no lithology are left out."] = ""
    for (before, above), (line, below) in pairwise(beds.items()):
        if below.top < above.bottom - OVERLAP:
            reason = f"the bed overlaps that of line {before}."
            raise sheet.fault(reason, "Correct their depths, or remove one.", line)
    return tuple(beds.values())
