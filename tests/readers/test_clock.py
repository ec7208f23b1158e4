from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.core.errors import InputError
from aemcore.readers.field_logs import read_base_station
from aemcore.readers.text.dates import read_dates
from tests.support import sample_files as samples

TIMES = samples.START + np.arange(12) / 5
MIDNIGHT = samples.START + 5400


def with_clock(table, **columns):
    """The table with other time columns, each a strftime style or a function of the time."""
    del table["Date"], table["Time"]
    for name, style in columns.items():
        table[name] = [style(t) if callable(style) else samples.spelled(t, style) for t in TIMES]
    return samples.as_text(table, ";", "")


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": "%Y%m%d", "Time": "%H%M%S.%f"},
        {"Date": "%d/%m/%Y", "Time": "%H:%M:%S,%f"},
        {"Date": "%m/%d/%Y", "Time": "%I:%M:%S.%f %p"},
        {"Date": "%d-%b-%y", "Time": "%H:%M:%S.%fZ"},
        {"Date": "%B %d, %Y", "Time": "%H:%M:%S.%f UTC"},
        {"Date": "%Y-%m-%d 00:00:00", "Time": lambda t: f"{t % 86400 / 86400:.10f}"},
        {"Date": "%d.%m.%Y", "Time": "%H.%M.%S,%f"},
        {"DateTime": "%d-%m-%Y %H.%M.%S,%f"},
        {"Date": "%Y-%m-%d", "Time": "1900-01-01 %H:%M:%S.%f"},
        {"Date": "%Y-%m-%d", "Time": lambda t: f"{t % 86400 / 3600:.9f}"},
        {"DateTime": "%d/%m/%Y %H:%M", "Date": "%Y%m%d", "Time": "%H%M%S.%f"},
        {"DateTime": lambda t: f"{t / 86400 + 25569:.2f}", "Date": "%Y%m%d", "Time": "%H%M%S.%f"},
        {"DateTime": lambda t: "*", "Date": "%Y%m%d", "Time": "%H%M%S.%f"},
        {"DateTime": "%Y-%m-%dT%H:%M:%S.%fZ", "Date": "01/02/03", "Time": "noon"},
        {"Date": "maandag %d januari %Y", "Time": "%H:%M:%S.%f"},
        {"Date": lambda t: "43855", "Time": "%H:%M:%S.%f"},
        {"DateTime": "%Y-%m-%dT%H:%M:%S.%fZ"},
        {"DateTime": lambda t: samples.spelled(t + 13 * 3600, "%Y-%m-%d %H:%M:%S.%f+13:00")},
        {"DateTime": lambda t: f"{t / 86400 + 25569:.10f}"},
        {"Time": "%d.%m.%Y %H:%M:%S.%f"},
        {"Time": lambda t: f"{t / 86400 + 25569:.10f}"},
    ],
)
def test_spellings(imported, table, columns):
    time = imported(with_clock(table, **columns)).time
    np.testing.assert_allclose(time, TIMES, rtol=0, atol=1e-4)


def test_seconds_that_cannot_be_a_clock_time(imported, table):
    table["Time"] = [f"{81060 + row / 5:.1f}" for row in range(12)]
    np.testing.assert_allclose(imported(table).time, TIMES + 60, rtol=0, atol=1e-4)


@pytest.mark.parametrize("dates", ["true", "of the take-off", "none"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_line_over_midnight(imported, dates, order):
    table = samples.contractor_table(start=MIDNIGHT - 0.5)
    if dates == "none":
        del table["Date"]
    elif dates == "of the take-off":
        table["Date"] = table["Date"][:1] * 12
    records = imported({name: cells[::order] for name, cells in table.items()})
    np.testing.assert_allclose(np.diff(records.time[:6]), 0.2, atol=1e-4)
    assert (np.diff(records.fid) > 0).all()


@pytest.mark.parametrize(
    ("hours", "is_dated_truly"),
    [
        ([(-5, 5), (19, 29)], True),
        ([(-1, 1), (23, 25)], True),
        ([(0, 1), (20, 24)], True),
        ([(-4, 4)], False),
    ],
    ids=["two working days", "two nights", "one day's file", "dated by its start"],
)
def test_a_log_over_midnight(save, hours, is_dated_truly):
    times = MIDNIGHT + np.concatenate([np.arange(3600 * a, 3600 * b, 30) for a, b in hours])
    dates = times if is_dated_truly else np.full_like(times, times[0])
    rows = (
        f"{samples.spelled(day, '%Y-%m-%d')},{samples.spelled(time, '%H:%M:%S')},55000\n"
        for day, time in zip(dates, times, strict=True)
    )
    read, _ = read_base_station(save("base.csv", "Date,Time,Mag\n" + "".join(rows)), None, None)
    np.testing.assert_array_equal(read, times)


def test_a_long_log_under_one_date_gives_a_warning(save, caplog):
    rows = "".join(f"2020-01-25,{time},55000\n" for time in ("12:00:00", "23:59:50", "00:00:00"))
    read_base_station(save("base.csv", "Date,Time,Mag\n" + rows), None, None)
    assert "line 4: the time goes back by a day" in caplog.text


def test_date_and_time_of_another_clock_do_not_replace_whole_seconds(imported, table):
    def gps_time(seconds):
        return samples.spelled(seconds + 18, "%H%M%S.%f")

    text = with_clock(table, DateTime="%Y-%m-%d %H:%M:%S", Date="%Y%m%d", Time=gps_time)
    np.testing.assert_array_equal(imported(text).time, np.floor(TIMES))


def test_a_clock_in_an_unknown_unit_gives_a_warning(imported, table, caplog):
    imported(table)
    assert not caplog.records
    table["Time"] = [str(1_000_000 + 200 * row) for row in range(12)]  # milliseconds
    imported(table, columns={"seconds": "Time"})
    assert "ground speed of 0.081 km/h" in caplog.text


def test_months_in_other_languages():
    texts = ["18. Mai 2023", "18 okt. 2023", "18. März 2023"]
    english = ["18 May 2023", "18 Oct 2023", "18 March 2023"]
    assert read_dates(Path("a"), texts, None) == read_dates(Path("a"), english, None)


def test_an_ambiguous_date_needs_its_order(imported, table):
    table["Date"] = ["01/02/2020"] * 12
    with pytest.raises(InputError, match="date_order to dmy or mdy"):
        imported(table)
    days = [imported(table, date_order=order).time[0] / 86400 for order in ("dmy", "mdy")]
    assert days[0] - days[1] == pytest.approx(30)


def test_times_that_a_spreadsheet_has_mangled(imported, table):
    table["Time"] = [time[3:-2] for time in table["Time"]]
    with pytest.raises(InputError, match=r"line 2: '30:00\.0' is not a time"):
        imported(table)


@given(
    st.dates(date(1990, 1, 1), date(2049, 12, 31)),
    st.sampled_from(
        [("%Y-%m-%d", None), ("%d %b %Y", None), ("%d.%m.%Y", None), ("%m/%d/%y", "mdy")]
    ),
)
def test_dates_round_trip(day, spelling):
    style, order = spelling
    assert read_dates(Path("a"), [day.strftime(style)], order) == [(day - date(1970, 1, 1)).days]
