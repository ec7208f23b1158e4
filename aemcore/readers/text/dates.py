"""Reads dates in any common spelling, and refuses those that can be read in two ways."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path

from aemcore.core.errors import InputError

EXCEL_EPOCH_DAY = -25569  # 30 December 1899, in days since 1970
FIRST_YEAR, LAST_YEAR = 1950, 2200
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Where Danish, Dutch, German, Norwegian and Swedish differ
_IN_ENGLISH = (
    dict.fromkeys(("mai", "maj", "mei"), "may")
    | dict.fromkeys(("mär", "mrz", "mrt"), "mar")
    | {"okt": "oct", "dez": "dec", "des": "dec"}
)
_ORDERS = ("ymd", "dmy", "mdy")
_DAY_FIRST = re.compile(r"\d+\.\d+\.\d{4}")  # nobody puts the month first between full stops


def read_dates(path: Path, texts: Sequence[str], order: str | None) -> list[int | None]:
    """Days since 1970, or None for text that is no date. ``order`` is such as "dmy"."""
    readings = {each: [_day(text, each) for text in texts] for each in _ORDERS}
    scores = {each: sum(day is not None for day in days) for each, days in readings.items()}
    fitting = [each for each in _ORDERS if scores[each] == max(scores.values())]
    if order is not None:
        return readings[order]
    if "dmy" in fitting and all(_DAY_FIRST.fullmatch(text) for text in texts if text):
        return readings["dmy"]
    for other in fitting[1:]:
        for text, one, two in zip(texts, readings[fitting[0]], readings[other], strict=True):
            if one != two:
                raise InputError(
                    f"{path}: the date '{text}' can be read in more than one way. Set "
                    f"data.date_order to {' or '.join(fitting)}."
                )
    return readings[fitting[0]]


def possible_days(text: str) -> set[int]:
    """All that one date can mean, in days since 1970."""
    orders = ("dmy",) if _DAY_FIRST.fullmatch(text) else _ORDERS
    return {day for order in orders if (day := _day(text, order)) is not None}


@lru_cache(maxsize=16)
def utc_seconds(*fields: int | str) -> float:
    """Since 1970, of a year, month, day, hour and minute, and of any second and millisecond."""
    year, month, day, hour, minute, second, thousandths, *_ = *map(int, fields), 0, 0
    return datetime(year, month, day, hour, minute, second, 1000 * thousandths, UTC).timestamp()


def _day(text: str, order: str) -> int | None:
    text = re.sub(r"^(\d+)[.,]0*$", r"\1", text.lower())
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text, re.ASCII):  # a spreadsheet's day number
        return int(text[:5]) + EXCEL_EPOCH_DAY
    fields = _fields(text, order)
    if fields is None or len(fields["y"]) not in (2, 4):
        return None
    year, month, day = (int(fields[key]) for key in "ymd")
    if len(fields["y"]) == 2:
        year += 2000 if year < FIRST_YEAR % 100 else 1900
    try:
        found = date(year, month, day)
    except ValueError:
        return None
    return (found - date(1970, 1, 1)).days if FIRST_YEAR <= year <= LAST_YEAR else None


def _fields(text: str, order: str) -> dict[str, str] | None:
    """The digits of year, month and day. A spelling that shows its own order keeps it."""
    parts = re.findall(r"[0-9]+", text)
    text = text.replace("maart", "mrt")  # its first letters are those of maandag
    words = (_IN_ENGLISH.get(word[:3], word[:3]) for word in re.findall(r"[a-zä]{3,}", text))
    months = [word for word in words if word in _MONTHS]
    if len(parts) == 1 and len(parts[0]) in (6, 8) and not months:
        digits = parts[0]
        year_first = order == "ymd" or (len(digits) == 8 and _day(digits, "ymd") is not None)
        cut = len(digits) - 4 if year_first else 2
        parts = [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]
        order = "ymd" if year_first else order
    if not parts or any(len(part) > 4 for part in parts):
        return None
    if len(months) == 1 and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return {"y": year, "m": str(_MONTHS.index(months[0]) + 1), "d": day}
    if len(parts) != 3:
        return None
    return dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
