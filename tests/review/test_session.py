"""What the gestures and keys do, without a browser."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.errors import InputError
from aemcore.formats.survey.edits import SignedEdit, append_edits, read_edits
from aemcore.processing.overrides import edited_records
from aemcore.processing.reasons import Reason
from aemcore.review.gestures import Drag, edits_of
from aemcore.review.residuals import Residuals
from aemcore.review.session import Session
from aemcore.review.window import process


def box(plot, start=20.1, end=30.1, bottom=0.0, top=1.0, **choices):
    return Drag(plot=plot, start=start, end=end, bottom=bottom, top=top, **choices)


def by_hand(session):
    """The gates that an edit has removed anywhere on the line."""
    return (session.window.line.processed.cull == Reason.MANUAL).any(axis=0)


def test_one_moment_is_removed_and_restored(survey, system):
    session = Session(survey)
    session.drag(box("LM", both_moments=False))
    assert np.flatnonzero(by_hand(session)).tolist() == list(range(system.columns["LM"].stop))
    session.drag(box("LM", action="restore"))
    assert not by_hand(session).any()


@pytest.mark.parametrize("both", [False, True])
def test_late_gates_start_under_the_top_of_the_box(survey, system, both):
    session = Session(survey)
    line, first = session.window.line, system.columns["HM"].start + 5
    levels = np.median(line.processed.data[line.rows_between(20.1, 30.1)], axis=0)
    top = np.sqrt(levels[first - 1] * levels[first])
    session.drag(box("HM", top=top, late_gates=True, both_moments=both))
    expected = system.gate_times >= system.gate_times[first]
    assert expected[system.columns["LM"]].any()
    expected[system.columns["LM"]] &= both
    np.testing.assert_array_equal(by_hand(session), expected)


def test_altitude_is_set_to_the_middle_of_the_box(survey):
    session = Session(survey)
    session.drag(box("altitude", bottom=50, top=54))
    window = session.window
    assert window.soundings.altitude[window.nearest(25)] == 52
    for refused in (box("altitude", bottom=0, top=2), box("HM", start=900, end=950)):
        with pytest.raises(InputError):
            session.drag(refused)
    assert len(session.journal.unsaved) == 1


@given(start=st.floats(-5, 55), length=st.floats(5.3, 30), repeating=st.booleans())
def test_a_saved_drag_names_just_the_records_in_its_box(
    opened, tmp_path_factory, start, length, repeating
):
    records = opened.records(opened.lines[0])
    line = process(opened, replace(records, fid=records.fid % 4) if repeating else records, ())
    drag = box("HM", start, start + length)
    path = tmp_path_factory.mktemp("drag") / "edits.csv"
    append_edits(path, [SignedEdit(e) for e in edits_of(drag, line, opened.procedure.system)])
    named = edited_records(read_edits(path)[0].edit, line.records)
    np.testing.assert_array_equal(named, (line.seconds >= drag.start) & (line.seconds <= drag.end))


def test_windows_cover_each_line_and_fit_as_the_whole_line_does(survey):
    session = Session(survey)
    whole = session.window
    session.set_length(25)
    session.open_line(survey.lines[0])
    seen, ratios = set(), []
    while (window := session.window).line.number == survey.lines[0]:
        seen.update(window.seconds[window.inside])
        same = np.searchsorted(whole.seconds, window.seconds[window.inside])
        ratios += list(window.fit.residual[window.inside] / whole.fit.residual[same])
        session.step_window(1)
    assert seen == set(whole.seconds)
    assert np.nanmedian(np.abs(np.log(ratios))) < 0.1
    session.step_window(-1)
    assert session.window.end == whole.end
    with pytest.raises(InputError, match="first line"):
        session.step_line(-1)


def test_next_worst_goes_down_the_residuals_of_all_lines(survey):
    session = Session(survey)
    session.step_line(1)
    found = []
    for _ in range(3):
        session.next_worst()
        found.append(session.window.fit.residual[session.chosen])
    assert found[0] == session.residuals.residual.max()
    assert found[0] > found[1] > found[2]


def test_thinning_the_map_hides_no_misfit():
    easting, northing, residual = np.random.default_rng(1).uniform(0, 1, (3, 20_000))
    residual[[5, 77]], easting[[5, 77]] = (8, 9), (0.1, 0.9)
    line = np.ones(len(residual), dtype=np.int64)
    known = Residuals(line=line, fid=easting, easting=easting, northing=northing, residual=residual)
    shown = known.worst_in_cells((0, 0, 1, 1), 10)
    assert len(shown) == 100
    assert shown.residual[-2:].tolist() == [8, 9]
