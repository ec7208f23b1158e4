"""Numbers that a program has rounded."""

import numpy as np
import pytest

from aemcore.core.errors import InputError
from aemcore.processing.edits import Edit
from aemcore.readers.survey.edits import SignedEdit, append_edits, read_edits
from tests.support import sample_files as samples

TABLE = samples.contractor_table(200)


def rewritten(start, style, change=lambda value: value):
    def rewrite(cells):
        return [cell if cell == "*" else style % change(float(cell)) for cell in cells]

    return TABLE | {name: rewrite(cells) for name, cells in TABLE.items() if name.startswith(start)}


@pytest.mark.parametrize(
    ("cell", "missing"),
    [
        ("-9999.990234", []),
        ("-99999.9921875", []),
        ("-1.00E+04", []),
        ("1.00E+04", []),
        ("-1e+06", []),
        ("-77.69999695", [-77.7]),
        ("-1.23E+03", [-1234.5]),
    ],
)
def test_a_rounded_dummy_is_no_voltage(imported, table, cell, missing):
    table["HM_Z[20]"][3] = cell
    assert np.argwhere(np.isnan(imported(table, missing=missing).data)).tolist() == [[3, 29]]


def test_a_round_voltage_among_its_like_is_no_dummy(imported, table):
    table["LM_Z[2]"] = [f"{-9800 - 40 * row}" for row in range(12)]
    assert imported(table).data[5, 0] == pytest.approx(-1e-8)


IN_DEGREES = {name: cells for name, cells in TABLE.items() if "NZTM" not in name}
IN_DEGREES |= {
    "Lon": [f"{176.5 + row / 2e4:.3f}" for row in range(200)],
    "Lat": ["-39.91234"] * 200,
}


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (rewritten("N_", "%.2E"), "N_NZTM"),
        (rewritten("N_", "%.3g"), "N_NZTM"),
        (rewritten("E_", "%.4E"), "E_NZTM"),
        (rewritten("E_", "%.1f", lambda value: round(value, -2)), "E_NZTM"),
        (rewritten("Line", "%.2E"), "Line"),
        (IN_DEGREES, "Lon"),
    ],
)
def test_positions_and_lines_that_have_lost_digits_are_refused(imported, table, column):
    with pytest.raises(InputError, match=f"{column} has too few digits"):
        imported(table)


def test_lines_that_rounding_has_laid_on_each_other(imported):
    with pytest.raises(InputError, match="N_NZTM has too few digits"):
        imported(TABLE | {"N_NZTM": ["5570000"] * 200, "E_NZTM": TABLE["E_NZTM"][:100] * 2})


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (rewritten("E_", "%.6g"), "E_NZTM"),
        (rewritten("Fid", "%.2E", lambda value: value + 2e6), "Fid"),
        (rewritten("Fid", "%.0f"), "Fid"),
        (TABLE | {"Time": [cell[:5] for cell in TABLE["Time"]]}, "Time"),
    ],
)
def test_lesser_losses_give_a_warning(imported, caplog, table, column):
    imported(table)
    assert [f"{column} has too few digits" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(("style", "least"), [("%.0f", 10), ("%.1f", 1)])
def test_voltages_that_are_cut_to_zero_are_left_out(imported, caplog, style, least):
    whole = imported(TABLE).data
    data = imported(rewritten("HM_Z", style), implausible="warn").data
    assert "cut to zero" in caplog.text
    assert np.isnan(data[:, 24:][whole[:, 24:] < 0.9e-12 * least]).all()
    assert np.isfinite(data[whole > 1e-12 * least]).all()
    assert np.nanmax(np.abs(data / whole - 1)) < 0.06


def test_volts_with_six_decimals_are_refused(imported):
    with pytest.raises(InputError, match=r"100\.0%\) are zero"):
        imported(rewritten(("LM_Z", "HM_Z"), "%.6f", lambda value: value * 1e-12), unit="V/Am4")


def test_a_zero_is_a_voltage_only_among_noise(imported, table, caplog):
    table["HM_Z[37]"][:3] = ["0", "-1.2345e-2", "-2.3456e-3"]
    assert imported(table).data[0, -1] == 0
    assert not caplog.text
    table["HM_Z[20]"][0] = "0"
    assert np.argwhere(np.isnan(imported(table).data)).tolist() == [[0, 29]]
    assert "1 HM voltages" in caplog.text


@pytest.mark.parametrize(
    ("separator", "cells", "start"),
    [
        (",", ['"100,101"', '"1,234"', '"1,250"'], 1234),
        (",", ["100101", '"1,234"', '"2,026,502.5"'], 1234),
        (";", ["100.101", "1.234", "1.250,5"], 1234),
        (";", ["100 101", "1'234", ""], 1234),
        (";", ["100101", "1,234", "12,5"], 1.234),
        ("\t", ["100,101", "1,234.5", "1,250"], 1234.5),
        (",", ["100101", "1.234", ""], 1.234),
    ],
)
def test_thousands_separators_in_an_edit_file(save, caplog, separator, cells, start):
    rows = (["action", "line", "start", "end"], ["remove", *cells])
    (signed,) = read_edits(save("a.csv", "".join(separator.join(row) + "\n" for row in rows)))
    assert (signed.edit.line, signed.edit.start) == (100101, start)
    assert not caplog.text


def test_a_mark_that_may_be_either_is_never_guessed_silently(save, caplog):
    with pytest.raises(InputError, match=r"row 2: start '1,234' may be 1\.234 or 1234"):
        read_edits(save("a.csv", 'action,line,start\nremove,100101,"1,234"\n'))
    read_edits(save("a.csv", "action;line;start\nremove;100101;1.234\n"))
    assert "may be 1.234 or 1234" in caplog.text


@pytest.mark.parametrize("row", [";100,101;", ",100.101,"])
def test_added_rows_are_not_taken_for_thousands(save, row):
    path = save("a.csv", row[0].join(["action", "line", "start"]) + f"\nremove{row}\n")
    edit = Edit(action="remove", line=100101, start=310.125)
    append_edits(path, [SignedEdit(edit)])
    assert read_edits(path)[1].edit == edit
