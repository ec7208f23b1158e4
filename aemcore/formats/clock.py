"""Turns a table's date and time columns into seconds since 1970 UTC."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aemcore.formats.cells import NEGATIVE_DUMMIES, as_numbers
from aemcore.formats.damage import TOLERATED_SHARE, Damage
from aemcore.formats.dates import EXCEL_EPOCH_DAY, read_dates
from aemcore.formats.table_file import Content, TableFile
from aemcore.tables import Floats

DAY = 86400.0
HOUR = 3600.0
TIME_ROLES = ("timestamp", "date", "time")  # read as text
DAY_NUMBERS = (10_000.0, 100_000.0)  # 1927 to 2173
UNIX_SECONDS = (1e8, 1e10)
NEAR_MIDNIGHT = 60.0  # s: a line with records this close on both sides was flown over it

_STAMP = r"^(?P<date>.*?)(?:(?:[Tt_]|,? +)(?P<time>\d{1,2}:\d\d.*|\d{6}(?:\.\d*)?Z?))?$"
_CLOCK = (
    r"(?i)^(?P<h>\d{1,2}):(?P<m>[0-5]?\d)(?::(?P<s>[0-6]?\d(?:[.,]\d*)?))? *(?P<half>[ap]?)"
    r"(?:\.?m\.?)? *(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?$"
)


def read_time(table: TableFile, content: Content, line: Floats, order: str | None) -> Floats:
    """The time of each row, to the millisecond; NaN where the row gives none."""
    texts, decimal = content.texts, table.layout.decimal
    if "timestamp" in texts:
        source = "timestamp"
        time = _stamps(table, texts[source], order)
    elif "time" in texts and "date" not in texts and _holds_stamps(texts["time"], decimal):
        source = "time"
        time = _stamps(table, texts[source], order)
    elif "time" in texts or "seconds" in content.numbers:
        source = "time"
        of_day = (
            _of_day(texts[source], decimal) if source in texts else content.numbers["seconds"][:, 0]
        )
        day = np.zeros(len(line))
        if "date" in texts:
            day = _days(table, _split(texts["date"])[0], order)
            _report_unread(table, content, "date", day)
        time = day * DAY + of_day + DAY * _after_midnight(line, day, of_day)
        _report_unread(table, content, source, of_day)
        return np.round(time, 3)
    else:
        return np.full(len(line), np.nan)
    _report_unread(table, content, source, time)
    return np.round(time, 3)


def _report_unread(table: TableFile, content: Content, role: str, values: Floats) -> None:
    if role not in content.texts:
        return
    rows = np.flatnonzero(np.isnan(values))
    cells = content.texts[role].take(rows)
    is_dummy = np.isin(as_numbers(cells, table.layout.decimal)[0], [9999, *NEGATIVE_DUMMIES])
    rows = rows[~is_dummy & pc.not_equal(cells, "").to_numpy(zero_copy_only=False)]
    damage = Damage(
        table.path,
        "Write dates as 2024-12-31 and times as 23:59:59.9, and check data.date_order. A column "
        "of plain seconds goes in data.columns.seconds.",
    )
    if len(rows):
        cell = str(content.texts[role][int(rows[0])])[:40]
        damage.add(int(content.lines[rows[0]]), f"'{cell}' is not a {role}", len(rows))
    damage.report(len(values))


def _numbers(cells: pa.Array, decimal: str) -> Floats | None:
    """The cells as numbers, if that is what most of the first are."""
    _, is_text = as_numbers(cells.filter(pc.not_equal(cells, ""))[:100], decimal)
    if 2 * is_text.sum() > len(is_text):
        return None
    values = as_numbers(cells, decimal)[0]
    return np.where(np.abs(values) < UNIX_SECONDS[1], values, np.nan)


def _holds_stamps(cells: pa.Array, decimal: str) -> bool:
    """Whether a column called time holds the date too, as in Workbench 5."""
    values = _numbers(cells, decimal)
    if values is None:
        return bool(pc.any(pc.not_equal(_split(cells[:100])[1], "")).as_py())
    steps = np.diff(np.unique(values[(values > DAY_NUMBERS[0]) & (values < DAY_NUMBERS[1])]))
    return bool(len(steps) and np.median(steps) < 0.005)  # no instrument records at 200 Hz


def _stamps(table: TableFile, cells: pa.Array, order: str | None) -> Floats:
    values = _numbers(cells, table.layout.decimal)
    if values is None:
        dates, times = _split(cells)
        times = pc.replace_substring_regex(times, r"^(\d\d)(\d\d)(\d\d)", r"\1:\2:\3")
        return _days(table, dates, order) * DAY + _clock(times)
    is_day = (values > DAY_NUMBERS[0]) & (values < DAY_NUMBERS[1])
    seconds = np.where(values > UNIX_SECONDS[0], values, np.nan)
    return np.where(is_day, (values + EXCEL_EPOCH_DAY) * DAY, seconds)


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    parts = pc.extract_regex(cells, _STAMP)
    return parts.field("date"), parts.field("time")


def _days(table: TableFile, cells: pa.Array, order: str | None) -> Floats:
    coded = cells.dictionary_encode()
    days = read_dates(table.path, coded.dictionary.to_pylist(), order)
    return np.array(days, float)[coded.indices.to_numpy()]


def _of_day(cells: pa.Array, decimal: str) -> Floats:
    values = _numbers(cells, decimal)
    if values is None:
        return _clock(cells)
    values[values < 0] = np.nan
    known = values[np.isfinite(values)]
    if len(known) and known.max() < 1:  # a spreadsheet's fraction of a day
        return values * DAY
    hours, minutes, seconds = values // 10000, values // 100 % 100, values % 100
    is_no_clock = (minutes >= 60) | (seconds >= 61)
    if is_no_clock.sum() > TOLERATED_SHARE * len(known):  # two in three are, of plain seconds
        return values
    return np.where(is_no_clock, np.nan, hours * HOUR + minutes * 60 + seconds)


def _clock(cells: pa.Array) -> Floats:
    """Seconds from midnight UTC, of `hh:mm:ss.s` with any AM, PM or time zone."""
    parts = pc.extract_regex(cells, _CLOCK)

    def number(name: str) -> Floats:
        text = pc.replace_substring(parts.field(name), ",", ".")
        return pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()).to_numpy()

    def equals(name: str, letter: str) -> Floats:
        return pc.equal(pc.ascii_lower(parts.field(name)), letter).cast(pa.float64()).to_numpy()

    hours = np.where(equals("half", ""), number("h"), number("h") % 12 + 12 * equals("half", "p"))
    zone = (number("zh") * HOUR + number("zm") * 60) * (1 - 2 * equals("sign", "-"))
    is_read = parts.is_valid().to_numpy(zero_copy_only=False)
    return np.where(is_read, hours * HOUR + number("m") * 60 + number("s") - zone, np.nan)


def _after_midnight(line: Floats, day: Floats, of_day: Floats) -> Floats:
    """1 for rows past midnight whose date, if they have one, is still the day before."""
    keys = np.nan_to_num(line) + 1j * np.nan_to_num(day)
    just_before = keys[(of_day > DAY - NEAR_MIDNIGHT) & (of_day <= DAY)]
    just_after = keys[(of_day >= 0) & (of_day < NEAR_MIDNIGHT)]
    at_noon = keys[np.abs(of_day - DAY / 2) < HOUR]  # then the column counts from another origin
    crossing = np.setdiff1d(np.intersect1d(just_before, just_after), at_noon)
    return (np.isin(keys, crossing) & (of_day < DAY / 2)).astype(float)
