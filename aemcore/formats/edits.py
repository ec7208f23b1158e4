"""The manual edit file: CSV with one edit a row. It is read while planning, so nothing is heavy."""

import csv
import fcntl
import io
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import ValidationError

from aemcore.errors import InputError, suggest
from aemcore.formats.text import read_text, to_number
from aemcore.processing.edits import Edit

VERSION = 1
NOTES = ("author", "date", "reason")
COLUMNS = (*Edit.model_fields, *NOTES)
REQUIRED = ("action", "line")
SEPARATORS = ",;\t"
SAVE_ATTEMPTS = 5
TEXT_MARK = "'"  # keeps a spreadsheet from taking text for a formula, a number or a date

_VERSION_LINE = re.compile(r"#\s*aemcore edits\W+version\s+(\w+)", re.IGNORECASE)
_CLOCK_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class SignedEdit:
    """An edit with its notes, none of which affects a result."""

    edit: Edit
    author: str = ""
    date: str = ""
    reason: str = ""


@dataclass
class _Sheet:
    """A file's cells as they are written, comments included."""

    separator: str
    rows: list[list[str]]
    header: int  # the index of the row of column names

    @property
    def names(self) -> list[str]:
        return [re.sub(r"\s+", "_", cell.strip().lower()) for cell in self.rows[self.header]]


def read_edits(path: Path) -> list[SignedEdit]:
    """The file's edits, in order."""
    sheet = _read_sheet(path)
    edits = []
    for number, cells in enumerate(sheet.rows[sheet.header + 1 :], start=sheet.header + 2):
        if _holds_data(cells):
            try:
                edits.append(_parse(sheet.names, cells))
            except ValueError as error:
                raise InputError(f"{path}, row {number}: {_explain(error)}.") from None
    return edits


def append_edits(path: Path, edits: Sequence[SignedEdit]) -> None:
    """Add rows to a file, or start one. Its comments, separator and column order stay.

    The file is replaced in one step, so a crash cannot cost the edits already in it. Other aemcore
    processes wait their turn. A text editor does not, so the rows are added again if it has saved.
    """
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with _locked(path.parent):
            for _ in range(SAVE_ATTEMPTS):
                before = _content(path)
                _write(partial, _extended(path, edits), like=path)
                if _content(path) == before:
                    partial.replace(path)
                    return
                partial.unlink()
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it in other programs, and check "
            "access to its folder."
        ) from None
    raise InputError(f"{path}: another program keeps changing it. Close it there, and save again.")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock is the folder's, as the file is replaced and a lock file would be litter."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # NFS locks no folders, which leaves the check for changes
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _write(path: Path, text: str, like: Path) -> None:
    # Excel takes a CSV for UTF-8 only if it starts with a byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    if like.exists():
        shutil.copymode(like, path)


def _extended(path: Path, edits: Sequence[SignedEdit]) -> str:
    sheet = _read_sheet(path) if path.exists() else _new_sheet([])
    sheet.rows[sheet.header] += [name for name in COLUMNS if name not in sheet.names]
    for signed in edits:
        cells = _cells(signed, decimal_comma=sheet.separator == ";")
        sheet.rows.append([cells.get(name, "") for name in sheet.names])
    text = io.StringIO()
    csv.writer(text, delimiter=sheet.separator, lineterminator="\n").writerows(sheet.rows)
    return text.getvalue()


def _new_sheet(comments: list[list[str]]) -> _Sheet:
    rows = comments or [[f"# aemcore edits version {VERSION}"]]
    return _Sheet(",", [*rows, list(COLUMNS)], len(rows))


def _holds_data(cells: list[str]) -> bool:
    return any(cell.strip() for cell in cells) and not cells[0].lstrip().startswith("#")


def _read_sheet(path: Path) -> _Sheet:
    text = re.sub(r"\Asep=.\n", "", read_text(path))  # Excel's own hint
    if (version := _VERSION_LINE.search(text)) and version[1] != str(VERSION):
        raise InputError(
            f"{path}: is an edit file of version {version[1]}, and this aemcore reads version "
            f"{VERSION}. Install a newer aemcore."
        )
    lines = text.split("\n")
    names = next((line for line in lines if re.match(r'[\s",;]*[^\s",;#]', line)), "")
    separator = max(SEPARATORS, key=names.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: is not valid CSV ({error}). Check that every "
            "quotation mark up to there is closed."
        ) from None
    header = next((index for index, cells in enumerate(rows) if _holds_data(cells)), None)
    if header is None:
        return _new_sheet(rows)
    sheet = _Sheet(separator, rows, header)
    _check_names(path, [name for name in sheet.names if name])
    return sheet


def _check_names(path: Path, names: list[str]) -> None:
    for name in names:
        if name not in COLUMNS:
            cure = (
                suggest(name, COLUMNS) or f" The first row must name some of {', '.join(COLUMNS)}."
            )
            raise InputError(f"{path}: unknown column '{name}'.{cure}")
        if names.count(name) > 1:
            raise InputError(f"{path}: has two columns named '{name}'. Remove one.")
    for name in REQUIRED:
        if name not in names:
            raise InputError(f"{path}: has no column '{name}'. Add it.")


def _parse(names: list[str], cells: list[str]) -> SignedEdit:
    for index, cell in enumerate(cells):
        if cell.strip() and (index >= len(names) or not names[index]):
            raise ValueError(
                f"'{cell}' lies in no named column. Put text that holds the separator in quotes"
            )
    given = {name: cell.strip() for name, cell in zip(names, cells, strict=False) if cell.strip()}
    notes = {name: given.pop(name, "").removeprefix(TEXT_MARK) for name in NOTES}
    limits = [given[name] for name in ("start", "end") if name in given]
    clock_times = [limit for limit in limits if _CLOCK_TIME.match(limit)]
    if clock_times and (given.setdefault("by", "time").lower() != "time" or clock_times != limits):
        raise ValueError("the range mixes clock times with numbers or fiducials. Use one kind")
    values = {name: _value(name, cell) for name, cell in given.items()}
    return SignedEdit(Edit.model_validate(values), **notes)


def _value(name: str, cell: str) -> str | float:
    if name in ("action", "by", "moment"):
        return cell.upper() if name == "moment" else cell.lower()
    if name in ("start", "end") and _CLOCK_TIME.match(cell):
        try:
            time = datetime.fromisoformat(cell)
        except ValueError:
            raise ValueError(f"{name} '{cell}' is no real date and time. Correct it") from None
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    number = to_number(cell)
    # A spreadsheet saves a long number as it shows it, such as 1.58E+09, without the other digits.
    if number is None or "e" in cell.lower():
        also = ", or a time such as 2020-01-27T20:15:03.2Z" if name in ("start", "end") else ""
        raise ValueError(f"{name} is '{cell}'. Give a number with all its digits{also}")
    return number


def _explain(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return message
    if first["type"] == "missing":
        return f"{first['loc'][0]} is empty. Fill it in"
    return f"{first['loc'][0]} is '{first['input']}'. {message.replace('Input', 'It')}"


def _cells(signed: SignedEdit, decimal_comma: bool) -> dict[str, str]:
    cells = {}
    for name, value in signed.edit.model_dump(exclude_defaults=True).items():
        if signed.edit.by == "time" and name in ("start", "end"):
            time = datetime.fromtimestamp(round(value, 3), UTC).isoformat(timespec="milliseconds")
            cells[name] = time.replace("+00:00", "Z")
        elif isinstance(value, float):
            number = f"{value:.6f}".rstrip("0").rstrip(".")
            cells[name] = number.replace(".", ",") if decimal_comma else number
        else:
            cells[name] = str(value)
    for name in NOTES:
        # One row a line keeps the file easy to compare and to merge.
        text = " ".join(getattr(signed, name).replace("\0", " ").split())
        cells[name] = text if not text or text[0].isalpha() else TEXT_MARK + text
    return cells
