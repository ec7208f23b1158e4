"""A borehole file of any format as a sheet: facts in a header, named columns, and rows of text.

Whatever a sheet states of depth, position, datum or unit is either used, or kept as a remark.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.errors import InputError
from aemcore.core.tables import Floats
from aemcore.core.wording import listed
from aemcore.readers.boreholes.labels import CURVE_UNITS, DATUM, GROUND, Label, length_of, plain
from aemcore.readers.kinds import look_up
from aemcore.readers.tables.columns import FOOT
from aemcore.readers.text.decoding import to_grouped_number, to_number
from aemcore.readers.text.table import GROUPED, TEXT_DUMMIES, number_marks

YAML = "beside this `file` in the survey's YAML"
NULLS = (-999.25, -9999.25, -999, -9999, -99999, -999999, -999.99, -9999.99, -32768, 9999, 99999)
_NULL_WORD = re.compile(r"[*#?-]+|#[A-Z/0]+[!?]|n\.?[adr]\.?|nil|nodata|unk(nown)?|[+-]?inf", re.I)
_UNIT_NAME = re.compile(r"(.*?)(units?(ofmeasure(ment)?)?|uom)(.*)")
# Words of a statement that could move a borehole, or change what its numbers mean
_WEIGHTY = re.compile(
    r"datum|\b(units?|uom|ref(erence)?|zone|crs|epsg|projection|coord\w*|incl\w*|deviat\w*|tvd\w*"
    r"|stick ?up|toc|bushing|top of casing|measured from|relative to|feet|ft|scal(e|ed|ing)"
    r"|measuring point|above (land|ground)|factor|multipl\w*|offset|shift\w*|sea level"
    r"|dip|plunge|grid)\b"
)
# The same in free text, where a word such as `feet` or `unit` may be about anything
_WEIGHTY_TEXT = re.compile(
    rf"\b({DATUM}|(amg|mga|utm|nzmg|nztm|epsg)(?![a-z])|zone ?\d\d|datum|coordinates"
    r"|top of casing|measured from|stick[ -]?up|(inclined|angled?|deviated) (bore|hole|well))",
    re.IGNORECASE,
)
_DEGREES = re.compile(
    r"([NSEW]?)\s*(-?)(\d{1,3}(?:[.,]\d+)?)(?:[°º:d\s]+(\d\d?(?:[.,]\d+)?))?"
    r"(?:['\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}:m\s]+(\d\d?(?:[.,]\d+)?))?\W*([NSEW]?)"
)


class UnusableError(InputError):
    """A fault that keeps one borehole, or one log's file, out of use."""

    def __init__(self, file: str, line: int | None, reason: str, cure: str) -> None:
        super().__init__(f"{file}{f', line {line}' if line else ''}: {reason} {cure}")
        self.file, self.line, self.reason, self.cure = file, line, reason, cure


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    given: BoreholeFile
    source: str  # the file's name, and any worksheet's
    facts: dict[Label, str]
    columns: list[Label]
    rows: dict[int, list[str]]  # by line number; one cell a column
    titles: tuple[str, ...] = ()  # free text
    is_las: bool = False
    faults: dict[int, UnusableError] = field(default_factory=dict)  # of rows, by line number
    remarks: dict[str, str] = field(default_factory=dict)  # what was assumed, and its cure
    taken_as_metres: list[Label] = field(default_factory=list)  # for want of any unit

    def fault(self, reason: str, cure: str, line: int | None = None) -> UnusableError:
        return UnusableError(self.source, line, reason, cure)

    def lacks(self, what: str) -> InputError:
        names = listed([f"'{label.name}'" for label in self.columns], 30)
        return InputError(
            f"{self.source}: no column is known to hold {what}. Its columns are {names}. Name "
            f"the right ones in `columns` {YAML}."
        )

    def column(self, role: str) -> int | None:
        """The column that has the role best. One that is empty, or holds units, has none."""
        found = [i for i, label in enumerate(self.columns) if label.role == role]
        found = [i for i in found if i not in self._unit_columns and any(self.texts(i))]
        found.sort(key=lambda i: self.columns[i].rank)
        best = [i for i in found if self.columns[i].rank == self.columns[found[0]].rank]
        if len(best) > 1 and not self.is_las and not self._differ_in_unit_alone(best):
            names = " and ".join(f"'{self.columns[i].name}'" for i in best[:2])
            raise InputError(
                f"{self.source}: both {names} could be the {role.replace('_', ' ')}. Name the "
                f"right one in `columns` {YAML}."
            )
        return best[0] if best else None

    def _differ_in_unit_alone(self, columns: list[int]) -> bool:
        units = {length_of(self.columns[i].unit) for i in columns}
        return None not in units and len(units) == len(columns)

    def has(self, *roles: str) -> bool:
        return all(self.column(role) is not None for role in roles)

    def fact(self, *names: str) -> tuple[Label, str] | None:
        """The first in the header with one of these roles or names."""
        found = (
            (label, value)
            for name in names
            for label, value in self.facts.items()
            if name in (label.role, plain(label.name)) and value.lower() not in TEXT_DUMMIES
        )
        return next(found, None)

    def texts(self, column: int) -> list[str]:
        """With "" for a null."""
        null = (self.fact("null", "nodata", "nodatavalue", "missing") or ("", ""))[1]
        cells = [row[column] for row in self.rows.values()]
        nulls = {c for c in {*cells} if c.lower() in TEXT_DUMMIES or _NULL_WORD.fullmatch(c)}
        return ["" if cell == null or cell in nulls else cell for cell in cells]

    def stated(self, role: str) -> list[str]:
        """Each row's text of a role: its own, or else the header's."""
        column, above = self.column(role), (self.fact(role) or ("", ""))[1]
        return (
            [""] * len(self.rows)
            if column is None and not above
            else [
                cell or above
                for cell in ([""] * len(self.rows) if column is None else self.texts(column))
            ]
        )

    def header_number(self, label: Label, text: str) -> float:
        """NaN for words such as `unknown`: a table of collars may well have the value."""
        if (value := _number(text, label)) is None:
            self.remarks[f"{label.name} is '{text[:40]}', which is no plain number."] = ""
        return float(self._without_nulls(np.array([value], float))[0])

    def numbers(self, column: int) -> Floats:
        """NaN for a null, and for a cell that is no number, whose row then has a fault."""
        label, cells = self.columns[column], self.texts(column)
        thousands = self._thousands(label, cells)
        values = np.full(len(cells), np.nan)
        for index, (line, cell) in enumerate(zip(self.rows, cells, strict=True)):
            is_grouped = GROUPED.fullmatch(cell) and cell[-4] in thousands
            if (value := _number(cell[:-4] + cell[-3:] if is_grouped else cell, label)) is not None:
                values[index] = value
            elif cell:
                reason = f"'{cell[:40]}' in {label.name} is no number."
                self.faults.setdefault(line, self.fault(reason, "Correct it, or empty it.", line))
        return self._without_nulls(values)

    def _without_nulls(self, values: Floats) -> Floats:
        declared = to_number((self.fact("null", "nodata", "nodatavalue", "missing") or ("", ""))[1])
        nulls = [*NULLS, NULLS[0] if declared is None else declared]
        # A null may have been through single precision.
        is_null = np.isclose(values[:, None], nulls, rtol=1e-7, atol=0).any(axis=1)
        return np.where(is_null | (np.abs(values) >= 1e29), np.nan, values).round(30)

    def _thousands(self, label: Label, cells: list[str]) -> set[str]:
        """The marks in numbers such as 1.250 that part thousands, by the numbers around them."""
        if self.is_las or not (doubtful := [cell for cell in cells if GROUPED.fullmatch(cell)]):
            return set()
        decimals, grouping = number_marks(cells)
        if not decimals and not grouping:
            decimals, grouping = number_marks(c for row in self.rows.values() for c in row)
        found = set()
        for mark, cell in {cell[-4]: cell for cell in doubtful}.items():
            if mark not in decimals and (decimals or mark in grouping):
                found.add(mark)
                said = (
                    f"'{mark}' in {label.name} is taken to part thousands, as it marks no decimals."
                )
                self.remarks[said] = "If it does, write all numbers with one decimal mark."
            elif len(decimals) > 1 or (mark == "," and not decimals):
                raise self.fault(
                    f"the '{mark}' in '{cell}' may mark decimals or thousands.",
                    "Write decimals with a point, and thousands with no mark.",
                    list(self.rows)[cells.index(cell)],
                )
        return found

    @cached_property
    def _unit_columns(self) -> dict[int, str]:
        """Those that hold other columns' units, with the word that says whose."""
        found = {}
        for column, label in enumerate(self.columns):
            if not label.given_role and (name := _UNIT_NAME.fullmatch(plain(label.name))):
                units = [
                    length_of(c) or look_up(CURVE_UNITS, plain(c))
                    for c in {*self.texts(column)}
                    if c
                ]
                if units and 2 * sum(map(bool, units)) >= len(units):
                    found[column] = name[1] + name[5]
        return found

    def units(self, label: Label, *, of_length: bool) -> list[str]:
        """Each row's unit for a column or fact, as a column of units or the header states it."""
        whose = {
            "easting": "coord|xy|pos|loc|horiz|east",
            "northing": "coord|xy|pos|loc|horiz|north",
        }
        whose["elevation"] = "|length|elev|rl|z|height|vert"
        pattern = (
            whose.get(label.role or "", "|length|depth|from|to|interval|vert")
            if of_length
            else "|val|res|cond|curve|log"
        )

        def suits(owner: str, unit: str) -> bool:
            is_own = re.fullmatch(
                f"({pattern})(s|ation|inates?|ue|istivity|uctivity|ical|ontal|ition)?", owner
            )
            return bool((is_own or owner == plain(label.name)) and unit) and of_length == (
                not look_up(CURVE_UNITS, plain(unit))
            )

        named = ((_UNIT_NAME.fullmatch(plain(key.name)), text) for key, text in self.facts.items())
        above = [
            text
            for n, text in named
            if n and suits(n[1] + n[5], text) and (length_of(text) or not of_length)
        ]
        found = [next(iter(above), "")] * len(self.rows)
        for column, owner in self._unit_columns.items():
            cells = self.texts(column)
            own = {cell for cell in {*cells} if suits(owner, cell)}
            found = [
                cell if cell in own else other for cell, other in zip(cells, found, strict=True)
            ]
        return found

    @cached_property
    def in_feet(self) -> Label | None:
        """The first length that is, positions apart."""
        lengths = (o for o in (*self.columns, *self.facts) if o.role not in ("easting", "northing"))
        feet = (o for o in lengths if (length_of(o.unit) or (1,))[0] in (FOOT, 1200 / 3937))
        return next(feet, None)

    def metres(self, label: Label) -> tuple[Floats, str]:
        """Each row's metres in a unit of a column or fact, and the level that it counts from.

        With no unit stated it is the metre, unless the file has other lengths in feet.
        """
        units, own = self.units(label, of_length=True), length_of(label.unit)
        level = (own or length_of(units[0]) or (1.0, GROUND))[1]
        if self.given.length_unit:
            return np.full(len(units), FOOT if self.given.length_unit == "ft" else 1.0), level
        cure = f"State m or ft, or give `length_unit` {YAML}."
        if label.unit and not own:
            reason = f"'{label.name}' has the unit '{label.unit[:40]}', which is no known length."
            raise self.fault(reason, cure)
        if not own and not any(units):
            if other := self.in_feet:
                reason = f"'{label.name}' has no unit, while '{other.name}' is in {other.unit}."
                raise self.fault(reason, cure)
            self.taken_as_metres.append(label)
        scale = np.ones(len(units))
        for index, (line, unit) in enumerate(zip(self.rows, units, strict=True)):
            found = length_of(unit) if unit else own or (None if any(units) else (1.0, GROUND))
            # A header's general word gives way to a column's own, but a row's does not.
            if found and own and found[0] != own[0] and not self._unit_columns:
                found = own
            if found is None or (own and found[0] != own[0]):
                reason = f"the unit of '{label.name}' is unclear: this row states '{unit[:40]}'."
                self.faults.setdefault(line, self.fault(reason, cure, line))
            scale[index] = found[0] if found else np.nan
        return scale, level

    def remark_on_the_rest(self) -> None:
        """Keep a remark on what sounds as if it bore on the boreholes, and has not been used."""
        facts = (
            f"{label.name} ({text[:30]})"
            for label, text in self.facts.items()
            if text.lower() not in TEXT_DUMMIES and _is_unheeded(label, text)
        )
        columns = (
            f"{label.name} ({text[:30]})"
            for column, label in enumerate(() if self.is_las else self.columns)
            if column not in self._unit_columns
            and not label.role
            and (text := next((t for t in self.texts(column) if t and _is_unheeded(label, t)), ""))
        )
        titles = (f"'{text[:80]}'" for text in self.titles if _WEIGHTY.search(text.casefold()))
        if rest := [*facts, *columns, *titles]:
            said = f"Not understood, and so not used: {listed(rest, 8)}."
            self.remarks[said] = "Check that it changes no depth, position or unit."


# Read under their names in `depths`
HEIGHT_FACTS = {"eref", "ekb", "kb", "edf", "df", "ert", "etoc", "toc", "apd", "epd", "pdat"}


def _is_unheeded(label: Label, text: str) -> bool:
    name = plain(label.name)
    is_unit = _UNIT_NAME.fullmatch(name) and (length_of(text) or look_up(CURVE_UNITS, plain(text)))
    is_known = label.role or name in HEIGHT_FACTS or is_unit
    return not is_known and bool(_WEIGHTY.search(label.words) or _WEIGHTY_TEXT.search(text))


def _number(text: str, label: Label) -> float | None:
    """Longitude and latitude may have minutes, seconds and the letter of their hemisphere."""
    value = to_grouped_number(text)
    if label.role not in ("longitude", "latitude"):
        return value
    side = re.sub(r"^(deg(rees)?|dd)", "", plain(label.unit))[:1].upper()
    if value is None and (parts := _DEGREES.fullmatch(text.upper().replace("DEG", "°"))):
        sixties = [to_number(part or "0") or 0.0 for part in parts.group(3, 4, 5)]
        value = (sixties[0] + sixties[1] / 60 + sixties[2] / 3600) * (-1 if parts[2] else 1)
        side = parts[1] or parts[6] or side
    return -abs(value) if value and side in ("S", "W") else value
