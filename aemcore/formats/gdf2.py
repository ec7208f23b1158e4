"""Reads the .dfn file that defines the columns of an ASEG-GDF2 table."""

import re
from pathlib import Path

from aemcore.errors import InputError
from aemcore.formats.layout import MAX_COLUMNS, Layout
from aemcore.formats.text import read_text, to_number

_DEFINITION = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)[^;]*;(.*)", re.IGNORECASE)
_FIELD = re.compile(
    r"([^:]+):\s*(\d{0,6})([AIFEDGL])([1-9]\d{0,3})(?:\.\d+)?\s*(?:[:,](.*))?",
    re.IGNORECASE | re.ASCII,
)
_NULL = re.compile(r"NULL\s*=\s*([^,:\s]+)", re.IGNORECASE)
_DATA_RECORDS = ("", "DATA")


def read_definition(path: Path) -> Layout:
    """The layout of the data records. An array's columns are named `name[0]`, `name[1]`..."""
    names: list[str] = []
    widths: list[int] = []
    nulls: dict[int, float] = {}
    for number, text in _field_texts(path):
        field = _FIELD.fullmatch(text)
        if field is None:
            raise InputError(
                f"{path}, line {number}: '{text[:60]}' is not a field such as 'Height:F10.2'. "
                "Correct it."
            )
        name, count = field[1].strip(), int(field[2] or 1)
        if len(names) + count > MAX_COLUMNS:
            raise InputError(
                f"{path}, line {number}: there are more than {MAX_COLUMNS:,} columns, the limit. "
                "Export only those that are needed."
            )
        null = _NULL.search(field[5] or "")
        if null and (value := to_number(null[1])) is not None:
            nulls |= dict.fromkeys(range(len(names), len(names) + count), value)
        names += [name] if count == 1 else [f"{name}[{index}]" for index in range(count)]
        widths += [int(field[4])] * count
        ends_in_text = field[3].upper() == "A"
    if not names:
        raise InputError(f"{path}: defines no data fields. Check that it is an ASEG-GDF2 .dfn.")
    return Layout(
        width=len(names),
        names=tuple(names),
        field_widths=tuple(widths),
        ends_in_text=ends_in_text,
        nulls=nulls,
    )


def _field_texts(path: Path) -> list[tuple[int, str]]:
    found = []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        definition = _DEFINITION.match(line)
        if definition is None or definition[1].upper() not in _DATA_RECORDS:
            continue
        texts = [text.strip() for text in definition[2].split(";")]
        texts = [text for text in texts if text and not text.upper().startswith("END DEFN")]
        # A semicolon within a description does not start a field.
        found += [(number, t) for i, t in enumerate(texts) if i == 0 or _FIELD.fullmatch(t)]
    return found
