"""Reads the .dfn file that defines the columns of an ASEG-GDF2 table."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.text.decoding import first_lines, read_text, to_number
from aemcore.readers.text.rows import fixed_cutter
from aemcore.readers.text.table import MAX_COLUMNS, SAMPLE_ROWS, TEXT_DUMMIES, Layout

_DEFINITION = re.compile(r"\s*DEFN([^;]*);?(.*)", re.IGNORECASE)
_RECORD_TYPE = re.compile(r"RT\s*=\s*(\w*)", re.IGNORECASE)
_END = re.compile(r"\bEND\s*DEFN\b.*", re.IGNORECASE)
# `name*5` continues an array from its fifth element.
_FIELD = re.compile(
    r"(?P<name>[^:*]+)(?:\*\s*(?P<start>\d{1,6})\s*)?:\s*(?P<count>\d{0,6})\s*\(?"
    r"(?:(?P<form>[AIFEDGL]|ES)(?P<width>[1-9]\d{0,3})(?:\.\d*(?:E\d)?)?|X(?P<gap>[1-9]\d{0,3})?)"
    r"\)?\s*(?:[:,](?P<rest>.*))?",
    re.IGNORECASE | re.ASCII,
)
_NULL = re.compile(r"\bNULL\s*=\s*([^,:\s]+)", re.IGNORECASE)
_UNIT = re.compile(r"\bUNITS?\s*=\s*([^,:]*)", re.IGNORECASE)
_DATA = "DATA"  # also the records whose type has no name
_STANDARD_RECORDS = ("COMM", "PROJ", "TRNS")


@dataclass(frozen=True)
class _Column:
    name: str
    width: int
    is_text: bool
    attributes: str


def read_definition(path: Path, table: Path) -> Layout:
    """The layout of the data records. An array's columns are named `name[0]`, `name[1]`...

    The first rows of ``table`` show whether they start with their type and end in an extra `*`,
    as files differ in that whatever their .dfn says.
    """
    records = _field_texts(path)
    own = [kind for kind in records if kind not in _STANDARD_RECORDS]
    kind = _DATA if _DATA in own else max(own, key=lambda k: len(records[k]), default=_DATA)
    columns = _columns(path, records[kind])
    others = tuple({*_STANDARD_RECORDS, *records} - {kind})
    bare = columns[1:] if columns and columns[0].name.upper() == "RT" else columns
    if not bare:
        raise InputError(f"{path}: defines no data fields. Check that it is an ASEG-GDF2 .dfn.")
    lines = first_lines(table)
    rows = [row for row in lines if row.strip() and not row.startswith(others)][:SAMPLE_ROWS]
    typed = columns if len(bare) < len(columns) else [_Column("RT", len(kind), True, ""), *bare]
    starts = (typed, bare) if typed is columns else (bare, typed)
    stars = (True, False) if all(row.rstrip().endswith("*") for row in rows) else (False,)
    choices = [
        (replace(_layout(start), other_records=others, ends_in_star=star), start)
        for start in starts
        for star in stars
    ]
    return max(choices, key=lambda choice: _fitting_rows(rows, choice[0], choice[1], kind))[0]


def _fitting_rows(rows: list[str], layout: Layout, columns: list[_Column], kind: str) -> int:
    def fits(cell: str, column: _Column) -> bool:
        if column.name.upper() == "RT":
            return cell.upper() in (kind, "")
        is_number = to_number(cell) is not None or cell.strip("*").lower() in TEXT_DUMMIES
        return column.is_text or is_number

    cut = fixed_cutter(layout)
    split = ([cell.decode().strip() for cell in cut(row.encode())] for row in rows)
    return sum(len(cells) == len(columns) and all(map(fits, cells, columns)) for cells in split)


def _layout(columns: list[_Column]) -> Layout:
    nulls, units = {}, {}
    for index, column in enumerate(columns):
        null = _NULL.search(column.attributes)
        if null and (value := to_number(null[1])) is not None:
            nulls[index] = value
        if unit := _UNIT.search(column.attributes):
            units[index] = unit[1].strip()
    return Layout(
        width=len(columns),
        names=tuple(column.name for column in columns),
        field_widths=tuple(column.width for column in columns),
        ends_in_text=columns[-1].is_text,
        nulls=nulls,
        units=units,
        remarks={index: column.attributes for index, column in enumerate(columns)},
    )


def _columns(path: Path, texts: list[tuple[int, str]]) -> list[_Column]:
    columns: list[_Column] = []
    gap = 0  # blanks that the format X skips, which go to the next column
    for number, text in texts:
        field = _FIELD.fullmatch(text)
        if field is None:
            raise InputError(
                f"{path}, line {number}: '{text[:60]}' is not a field such as 'Height:F10.2'. "
                "Correct it."
            )
        name, count = field["name"].strip(), int(field["count"] or 1)
        if len(columns) + count > MAX_COLUMNS:
            raise InputError(
                f"{path}, line {number}: there are more than {MAX_COLUMNS:,} columns, the limit. "
                "Export only those that are needed."
            )
        if not field["form"]:
            gap += count * int(field["gap"] or 1)
            continue
        first, is_text = max(int(field["start"] or 1) - 1, 0), field["form"].upper() in "AL"
        for index in range(first, first + count):
            label = f"{name}[{index}]" if count > 1 or field["start"] else name
            columns.append(_Column(label, gap + int(field["width"]), is_text, field["rest"] or ""))
            gap = 0
    return columns


def _field_texts(path: Path) -> dict[str, list[tuple[int, str]]]:
    """The fields of each type of record, with their line numbers."""
    found = defaultdict[str, list[tuple[int, str]]](list)
    kind, is_open = _DATA, False
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        definition = _DEFINITION.match(line)
        if definition and (named := _RECORD_TYPE.search(definition[1])):
            kind = named[1].upper() or _DATA
        if not definition and (not is_open or line.lstrip().startswith(("COMM", "/", "#"))):
            continue
        body, ends = _END.subn("", definition[2] if definition else line)
        is_open, fields = not ends, found[kind]
        for index, text in enumerate(filter(None, map(str.strip, body.split(";")))):
            if _FIELD.fullmatch(text) or (definition and index == 0):
                fields.append((number, text))
            elif fields:  # a description with a semicolon, or attributes on the next line
                fields[-1] = (fields[-1][0], f"{fields[-1][1].rstrip(':,')}:{text}")
    return found
