"""The page in real Chromium."""

import numpy as np

from aemcore.formats.store.parquet import read_model_set, read_table
from aemcore.formats.survey.edits import read_edits
from aemcore.processing.reasons import Reason
from aemcore.review.session import Session
from aemcore.review.survey import open_survey
from aemcore.simulation.survey import Truth
from tests.review.driver import Tab

MARKUP = "<img src=x onerror=alert(1)> Kaimātai"


def modelled_times(tab):
    times, residual = (np.array(tab.column("residual", name), dtype=float) for name in "xy")
    return np.unique(times[np.isfinite(residual)])


def test_a_coupling_is_removed_undone_redone_saved_and_gone_from_the_model(
    browser, address, delivery, survey
):
    truth = read_table(Truth, delivery.folder / "truth.parquet")
    strength = np.abs(truth.coupling / truth.ground_response)[:, 10:].max(axis=1)
    peak = strength.argmax()
    assert strength[peak] > 0.5
    line, records = int(truth.line[peak]), survey.records(int(truth.line[peak]))
    middle = truth.time[peak] - records.time[0]

    tab = Tab(browser, address)
    assert tab.page.title() == tab.page.text_content("h1") == survey.config.survey.name
    tab.page.select_option("#line", str(line))
    tab.settle()
    before = modelled_times(tab)
    coupled = np.abs(before - middle) < 4
    assert coupled.sum() >= 4

    tab.sign(MARKUP, "=fence, <b>old</b>")
    tab.drag("HM", max(middle - 5, 0.5), middle + 5)
    after = modelled_times(tab)
    assert len(after) and not np.isin(before[coupled], after).any()
    assert Reason.MANUAL in tab.column("HM", "code") and Reason.MANUAL in tab.column("LM", "code")
    tab.press("z")
    np.testing.assert_array_equal(modelled_times(tab), before)
    tab.press("y")
    np.testing.assert_array_equal(modelled_times(tab), after)
    assert not survey.edits_file.exists()
    tab.press("s")
    (saved,) = read_edits(survey.edits_file)
    assert (saved.author, saved.reason) == (MARKUP, "=fence, <b>old</b>")
    tab.reload()
    np.testing.assert_array_equal(modelled_times(tab), after)

    dots = [np.array(tab.column("sounding", "y"), dtype=float)]
    tab.click("HM", middle)
    assert "Manual edit" in tab.text("sounding")
    dots.append(np.array(tab.column("sounding", "y"), dtype=float))
    assert np.isfinite(dots[1]).any()
    tab.point_at("HM", middle, dots[1][np.isfinite(dots[1])][-15])
    tab.page.get_by_text("Manual edit").filter(has_text="gate").first.wait_for()
    tab.point_at("altitude", middle, tab.page.evaluate(TOP_OF_ALTITUDE) - 1)
    tab.page.locator(".bk-tooltip-content", has_text=MARKUP).first.wait_for()
    assert tab.page.locator("img, b").count() == 0

    delivery.run("models")  # beside the server, which must not hold the folder
    models = read_model_set(delivery.entry("models_smooth")).models
    found = models.time[models.line == line] - records.time[0]
    np.testing.assert_allclose(found, after, atol=1e-3)
    reopened = Session(open_survey(delivery.folder / "survey.yaml", delivery.folder))
    assert set(reopened.residuals.line) == set(survey.lines)
    assert not tab.errors
    assert all(url.startswith((address, "data:", "blob:")) for url in tab.requests)


TOP_OF_ALTITUDE = "Bokeh.documents[0].get_model_by_name('altitude').y_range.end"


def test_a_second_person_checks_edits_made_meanwhile(browser, address, survey):
    first, second = survey.lines
    tab = Tab(browser, address)
    tab.press("c")
    tab.press("s")
    assert "Author" in tab.text("message") and not survey.edits_file.exists()

    survey.edits_file.write_text(f"action,line,author,reason\nremove,{second},checker,drift\n")
    tab.page.get_by_text("Read survey.edits.csv again").wait_for()
    tab.page.select_option("#whose", "checker")
    tab.sign("Ana", "")
    tab.press("]")
    assert tab.text("message") == f"Edit 1 of 1: remove on line {second} · drift · checker"
    assert len(modelled_times(tab)) == 0
    tab.press("c")
    tab.press("s")
    rows = [(s.edit.action, s.edit.line, s.author) for s in read_edits(survey.edits_file)]
    assert rows == [
        ("remove", second, "checker"),
        ("checked", first, "Ana"),
        ("checked", second, "Ana"),
    ]
    assert f"{second} ✓ Ana" in tab.text("line")

    tab.press("ArrowUp")
    assert tab.page.input_value("#line") == str(first)
    tab.click("map", *survey.tracks[second][150])
    assert tab.page.input_value("#line") == str(second)

    survey.edits_file.write_text("action,line\nremoove,1\n")
    tab.page.locator("#message.problem", has_text="row 2").wait_for()
    tab.page.reload()
    assert "row 2" in tab.text("problem")
    assert not tab.errors
