"""The study's advice and the two inversion options, against synthetic earths that are known."""

import numpy as np
import pytest

from aemcore.config.inversion import Anisotropy, Common, Smooth
from aemcore.config.study import Study
from aemcore.products.study.scores import biased_gates, recommend
from tests.support.earths import VALLEY_STRIKE
from tests.support.studies import KnownSurvey, delayed


@pytest.mark.parametrize("earth", ["layered", "gradual", "patchy"])
def test_the_recommended_setting_is_nearly_the_best(system, earth):
    scores, errors = KnownSurvey.over(system, earth, seed=201).study(Study().grid())
    assert errors.max() > 1.15 * errors.min()  # so a wrong choice would fail
    assert errors[scores.index(recommend(scores))] <= 1.15 * errors.min()


@pytest.mark.parametrize("delay", [0.0, 2e-6, -2e-6])
def test_bias_exposes_a_timing_error(system, delay):
    survey = KnownSurvey.over(system, "gradual", seed=5, flown_with=delayed(system, delay))
    (score,), _ = survey.study([Smooth()])
    assert biased_gates(score.gates).any() == bool(delay)
    if delay:
        worst = np.abs(score.gates.bias).argmax()
        assert abs(score.gates.bias[worst]) > 3
        assert system.gate_times[worst] < 20e-6


def test_anisotropy_helps_along_the_strike_and_harms_across_it(system):
    survey = KnownSurvey.over(system, "valley", seed=5, lines=5)
    along, across = (
        survey.error(survey.invert(settings=Common(anisotropy=Anisotropy(strike=strike, ratio=4))))
        for strike in (VALLEY_STRIKE, VALLEY_STRIKE + 90)
    )
    assert along < survey.error(survey.invert()) < across


def test_a_staged_run_ends_on_the_true_errors_and_forgets_a_poor_start(system):
    survey = KnownSurvey.over(system, "gradual", seed=101)
    usual = survey.invert()
    staged = survey.invert(settings=Common(start=3.0, error_floors=(0.2, 0.1)))
    assert staged.history[-1].objective == pytest.approx(usual.history[-1].objective, rel=0.01)
    assert min(row.objective for row in staged.history) < usual.history[-1].objective / 2
    assert survey.error(staged) == pytest.approx(survey.error(usual), rel=0.05)
