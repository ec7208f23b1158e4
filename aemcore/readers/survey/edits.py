"""The manual edit file: CSV with one edit a row. It is read while planning, so nothing is heavy."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import ValidationError

from aemcore.core.errors import InputError
from aemcore.processing.edits import Edit
from aemcore.readers.survey.edit_sheet import COLUMNS, FIRST_ACTIONS, NOTES, new_sheet, read_sheet
from aemcore.readers.text.dates import possible_days
from aemcore.readers.text.decoding import to_number
from aemcore.readers.text.layout import GROUPED

SAVE_ATTEMPTS = 5
TEXT_MARK = "'"  # keeps a spreadsheet from taking text for a formula, a number or a date

# As R and pandas write them. #N/A and * are not among them: a failed formula or a slip must not
# widen an edit to the whole line.
EMPTY_CELLS = ("", "na", "nan", "<na>")

_CLOCK_TIME = re.compile(r"(.{6,40}?)[T ]+(\d\d?):(\d\d:\d\d.*?) ?([ap]m)?", re.IGNORECASE)
_LINE_PREFIX = re.compile(r"\A[LT](?=\d)", re.IGNORECASE)


@dataclass(frozen=True)
class SignedEdit:
    """An edit with its notes, none of which affects a result."""

    edit: Edit
    author: str = ""
    date: str = ""
    reason: str = ""


def read_edits(path: Path) -> list[SignedEdit]:
    """The file's edits, in order."""
    edits = []
    for number, cells in read_sheet(path).records():
        try:
            edits.append(_parse(cells))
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
    if sys.platform == "win32":  # it locks no folders, which leaves the check for changes
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # nor does NFS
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
    sheet = read_sheet(path) if path.exists() else new_sheet(path, [])
    sheet.rows[sheet.header] += [name for name in COLUMNS if name not in sheet.names]
    if any(signed.edit.action not in FIRST_ACTIONS for signed in edits):
        sheet.mark_as_latest()
    for signed in edits:
        cells = _cells(signed, decimal_comma=sheet.separator == ";")
        sheet.rows.append([cells.get(name, "") for name in sheet.names])
    return sheet.text()


def _parse(cells: dict[str, str]) -> SignedEdit:
    notes = {name: cells.get(name, "").removeprefix(TEXT_MARK) for name in NOTES}
    given = {name: cell for name, cell in cells.items() if name not in NOTES}
    given = {name: cell for name, cell in given.items() if cell.lower() not in EMPTY_CELLS}
    limits = [given[name] for name in ("start", "end") if name in given]
    clock_times = [limit for limit in limits if _CLOCK_TIME.fullmatch(limit)]
    if clock_times and (given.setdefault("by", "time").lower() != "time" or clock_times != limits):
        raise ValueError("the range mixes clock times with numbers or fiducials. Use one kind")
    values = {name: _value(name, cell) for name, cell in given.items()}
    return SignedEdit(Edit.model_validate(values), **notes)


def _value(name: str, cell: str) -> str | float:
    if name in ("action", "by", "moment"):
        return cell.upper() if name == "moment" else cell.lower()
    if name in ("start", "end") and (stamp := _CLOCK_TIME.fullmatch(cell)):
        return _seconds(name, stamp)
    number = to_number(_LINE_PREFIX.sub("", cell) if name == "line" else cell)
    if number is None or _is_shortened(name, cell):
        also = ", or a time such as 2020-01-27T20:15:03.2Z" if name in ("start", "end") else ""
        raise ValueError(f"{name} is '{cell}'. Give a number with all its digits{also}")
    return number


def _is_shortened(name: str, cell: str) -> bool:
    """A spreadsheet saves a long number as it shows it, such as 1.58E+09, without the rest."""
    written = re.fullmatch(r"[^.,]*[.,]?(\d*)e([+-]?\d{1,4})", cell.lower())
    if written is None or name == "altitude":
        return False
    decimals = len(written[1]) - int(written[2])
    return decimals < (1 if name in ("start", "end") else 0)


def _seconds(name: str, stamp: re.Match[str]) -> float:
    """Since 1970 UTC."""
    with suppress(ValueError):
        return _in_utc(datetime.fromisoformat(stamp[0]))
    date, hour, rest, half = stamp.groups()
    days = possible_days(date)
    if len(days) > 1:
        raise ValueError(f"{name} '{stamp[0]}' fits two dates. Write it as 2020-01-27T20:15:03.2Z")
    if half:
        hour = int(hour) % 12 + 12 * (half.lower() == "pm")
    try:
        time = datetime.fromisoformat(f"1970-01-01T{int(hour):02d}:{rest.upper()}")
        return _in_utc(time + timedelta(days.pop()))
    except (ValueError, KeyError):
        raise ValueError(f"{name} '{stamp[0]}' is no real date and time. Correct it") from None


def _in_utc(time: datetime) -> float:
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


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
            number += "0" * bool(GROUPED.fullmatch(number))  # so 1.234 is never 1234
            cells[name] = number.replace(".", ",") if decimal_comma else number
        else:
            cells[name] = str(value)
    for name in NOTES:
        # One row a line keeps the file easy to compare and to merge.
        text = " ".join(getattr(signed, name).replace("\0", " ").split())
        cells[name] = text if not text or text[0].isalpha() else TEXT_MARK + text
    return cells
