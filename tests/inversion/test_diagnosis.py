"""A few synthetic soundings, spoilt on purpose."""

import re
from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.inversion import diagnosis
from aemcore.inversion.calibration.correction import corrected
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.invert import invert
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.task import Task
from tests.support.surveys import blocky, flight_grid, fly

THICKNESS = layer_thickness(Layering(layers=12, first_thickness=3, last_depth=250))
SETTINGS = Common(start=50.0)


@pytest.fixture(scope="module")
def survey(system):
    earths = blocky(THICKNESS, [60, 15, 100], [[20, 70]] * 4)
    return fly(system, *flight_grid(1, 4), earths, THICKNESS)


@pytest.fixture
def said(system, caplog, monkeypatch):
    """The warnings about a survey. Each delay costs a new modeller, so fewer are tried."""
    monkeypatch.setattr(diagnosis, "DELAYS", (3e-6, 6e-6))

    def warnings(survey, flown=system):
        task = Task(flown, survey, THICKNESS, SETTINGS)
        judge(invert(task, Smooth()), task)
        return "\n".join(caplog.messages)

    return warnings


def scaled(survey, factor):
    return replace(survey, data=survey.data * factor, std=survey.std * factor)


def test_a_good_fit_needs_no_word(said, survey):
    assert said(survey) == ""


def test_a_wrong_time_zero_is_named_in_place_of_the_soundings(said, system, survey):
    late = corrected((system, survey), shift=6e-6)[0]
    text = said(survey, late)
    assert "LM and HM lie about 6 microseconds earlier" in text and "fid" not in text
    assert "`calibration` can find and correct the time shifts" in text


def test_one_moment_against_the_other(said, system, survey):
    factor = np.ones(len(system.gates))
    factor[system.columns["HM"]] = 2
    cause = r"HM is about (1.9|2|2.1) times too strong|LM is about (1.9|2|2.1) times too weak"
    assert re.search(cause, said(scaled(survey, factor)))


def test_a_wrong_unit(said, survey):
    assert "all voltages are about 1,000 times too weak" in said(scaled(survey, 1e-3))


def test_altitudes_in_feet(said, survey):
    assert "if the altitudes are in feet" in said(
        replace(survey, altitude=survey.altitude / 0.3048)
    )


def test_noise_is_blamed_on_no_fault(said, survey):
    text = said(replace(survey, std=survey.std / 8))
    assert "No one error" in text and "too small" in text
