"""Logs in the Log ASCII Standard, versions 1.2 and 2.0."""

import io
import re
from pathlib import Path

import lasio
from lasio.exceptions import LASHeaderError

from aemcore.errors import InputError
from aemcore.formats.boreholes.sheet import Label, Sheet

_DATA = re.compile(r"^[ \t]*~A.*\n?", re.MULTILINE | re.IGNORECASE)
_WELL = re.compile(r"^\s*WELL\s*\.\s+(\d[\d.,eE]*)\s*:", re.MULTILINE | re.IGNORECASE)


def is_las(text: str) -> bool:
    return re.search(r"^[ \t]*~[VWC]", text, re.MULTILINE | re.IGNORECASE) is not None


def read_las(path: Path, text: str) -> Sheet:
    """lasio reads the header only: it would shift the values after a short row to other curves."""
    data = _DATA.search(text)
    if data is None:
        raise InputError(f"{path}: has no ~A section, with the values. Export it as LAS 2.0.")
    header = re.sub(r"(?m)^[ \t]*~\w", lambda mark: mark[0].strip().upper(), text[: data.start()])
    try:
        las = lasio.read(io.StringIO(header), ignore_data=True)
    except (LASHeaderError, KeyError, IndexError, ValueError, AttributeError, OSError) as error:
        raise InputError(
            f"{path}: the LAS header cannot be read ({str(error)[:120]}). Write each of its lines "
            "as `NAME.UNIT value : description`."
        ) from None
    items = (*las.params, *(las.well if "~W" in header else ()))
    facts = {Label(item.original_mnemonic, item.unit): str(item.value).strip() for item in items}
    if digits := _WELL.search(header):  # lasio makes 7 of the name 007
        facts[Label("WELL")] = digits[1]
    columns = [Label(curve.mnemonic, curve.unit) for curve in las.curves]
    is_wrapped = "WRAP" in las.version and str(las.version["WRAP"].value).upper() == "YES"
    is_listed = "DLM" in las.version and str(las.version["DLM"].value).upper() == "COMMA"
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    first = text.count("\n", 0, data.end()) + 1
    for number, line in enumerate(text[data.end() :].split("\n"), first):
        if line.lstrip().startswith("~"):
            break
        if line.strip() and not line.lstrip().startswith("#"):
            if not (is_wrapped and 0 < len(row) < len(columns)):
                row = rows[number] = []
            row += [cell.strip() for cell in line.split("," if is_listed else None)]
    for number, row in rows.items():
        if len(row) != len(columns):
            raise InputError(
                f"{path}, line {number}: has {len(row)} values, but the ~Curve section names "
                f"{len(columns)}. Give every curve a value, or the NULL."
            )
    return Sheet(path=path, facts=facts, columns=columns, rows=rows)
