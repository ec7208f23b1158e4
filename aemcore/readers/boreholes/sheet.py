"""What all borehole files come down to: facts in a header, named columns, and rows of text."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.errors import InputError
from aemcore.core.tables import Floats
from aemcore.readers.kinds import folded
from aemcore.readers.tables.units import LENGTHS
from aemcore.readers.text.decoding import to_number, ungrouped
from aemcore.readers.text.layout import GROUPED, TEXT_DUMMIES

logger = logging.getLogger(__name__)

# What a column or a fact is, by its name as `folded` gives it, without its unit
ROLES = {
    "name": "(bore(hole)?|(drill)?hole|well|bh|dh|site)(name|id|no|number)?|name|id",
    "easting": "east(ing)?|x(coord|well|loc)?|utm[ex]",
    "northing": "north(ing)?|y(coord|well|loc)?|utm[ny]",
    "longitude": "lon(g(itude)?)?",
    "latitude": "lat(i(tude)?)?",
    "elevation": "(ground|collar|surface)?(elev(ation)?|level|rl)|e?gl|z",
    "dip": "dip|incl(ination)?",
    "crs": "crs|epsg|hzcs",
    "top": "(depth)?(from|top)(depth)?",
    "bottom": "(depth)?(to|bottom|base)(depth)?",
    "lithology": "lith(o(logy)?)?(code)?|unit|rock(type)?|material|geology|formation",
    "depth": "dep(th?)?|md",
}
NULLS = (-999.25, -9999.25, -999.0, -9999.0, -99999.0, -999.99, 9999.0, 99999.0)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)[_ ](m|ft|feet|ohm[_ .]?m|m?s[_/]m)", re.IGNORECASE)

FOOT = 0.3048
MAX_DEPTH = 15_000.0  # m: deeper than any hole


@dataclass(frozen=True)
class Label:
    """The name of a column or a fact, and its unit if one is stated."""

    name: str
    unit: str = ""

    @classmethod
    def parse(cls, text: str) -> "Label":
        """From such as `Depth(m)` or `from_ft`."""
        parts = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
        return cls(parts[1], parts[2].strip()) if parts else cls(text)

    @property
    def role(self) -> str | None:
        key = folded(self.name)
        return next((role for role, names in ROLES.items() if re.fullmatch(names, key)), None)


@dataclass(frozen=True, kw_only=True)
class Sheet:
    path: Path
    facts: dict[Label, str]
    columns: list[Label]
    rows: dict[int, list[str]]  # by line number; one cell a column

    def column(self, role: str) -> int | None:
        found = [i for i, label in enumerate(self.columns) if label.role == role]
        # `id` is often a row's number, and `unit` or `formation` a coarser name beside the rock's.
        vague = ("id", "name", "unit", "formation", "z")
        found = [i for i in found if folded(self.columns[i].name) not in vague] or found
        found = [i for i in found if folded(self.columns[i].name) != "id"] or found
        if len(found) > 1:
            names = " and ".join(f"'{self.columns[i].name}'" for i in found[:2])
            raise InputError(f"{self.path}: both {names} could be the {role}. Rename one.")
        return found[0] if found else None

    def has(self, *roles: str) -> bool:
        return set(roles) <= {label.role for label in self.columns}

    def fact(self, *names: str) -> tuple[Label, str] | None:
        """The first in the header with one of these roles or names."""
        found = (
            (label, value)
            for name in names
            for label, value in self.facts.items()
            if name in (label.role, folded(label.name)) and value.lower() not in TEXT_DUMMIES
        )
        return next(found, None)

    def number(self, text: str, place: str) -> float:
        """NaN for a null. ``place`` says where in the file it is."""
        if text.lower() in TEXT_DUMMIES:
            return np.nan
        value = to_number(text)
        value = to_number(ungrouped(text)) if value is None else value
        if value is None:
            raise InputError(
                f"{self.path}, {place}: '{text[:40]}' is no number. Correct it, or leave it empty."
            )
        return np.nan if value in NULLS or abs(value) >= 1e30 else round(value, 30)

    def header_number(self, label: Label, text: str) -> float:
        """NaN for words such as `unknown`: a table of collars may well have the value."""
        try:
            return self.number(text, label.name)
        except InputError:
            logger.warning(
                "%s: %s is '%s', which is no plain number, so it is not used.",
                *(self.path.name, label.name, text[:40]),
            )
            return np.nan

    def numbers(self, column: int) -> Floats:
        cells = {line: row[column] for line, row in self.rows.items()}
        if any(re.fullmatch(r"[^,]*\.\d*", cell) for cell in cells.values()) or all(
            "," not in cell or GROUPED.fullmatch(cell) for row in self.rows.values() for cell in row
        ):
            self._refuse_grouped(cells)
        values = np.array([self.number(cell, f"line {line}") for line, cell in cells.items()])
        if null := self.fact("null"):
            values[values == to_number(null[1])] = np.nan
        return values

    def _refuse_grouped(self, cells: dict[int, str]) -> None:
        for line, cell in cells.items():
            if "," in cell and GROUPED.fullmatch(cell):
                raise InputError(
                    f"{self.path}, line {line}: the comma in '{cell}' may mark decimals or "
                    "thousands. Write decimals with a point, and thousands with no mark."
                )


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
