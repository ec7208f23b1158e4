from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.errors import InputError
from aemcore.formats.dates import read_dates
from benchmarks import sample_files as samples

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
def test_a_line_over_midnight(imported, dates):
    table = samples.contractor_table(start=MIDNIGHT - 0.5)
    if dates == "none":
        del table["Date"]
    elif dates == "of the take-off":
        table["Date"] = table["Date"][:1] * 12
    records = imported(table)
    np.testing.assert_allclose(np.diff(records.time[:6]), 0.2, atol=1e-4)
    assert (np.diff(records.fid) > 0).all()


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
