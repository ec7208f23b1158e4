from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.config.inversion import Smooth
from aemcore.inversion.task import gates_in_use
from aemcore.products.study.models import StartComparison
from aemcore.products.study.scores import (
    GateFit,
    Score,
    Scorer,
    biased_gates,
    choose_held_out,
    corner,
    l_curve,
    recommend,
    withhold,
)
from tests.support.studies import DEFAULTS, KnownSurvey


def point(roughness, misfit, held_out=1.0):
    return Score(
        1 + roughness, 1.3, misfit, roughness, 1.0, held_out, 0.0, 0.0, GateFit((), (), ())
    )


def test_the_corner_of_a_hyperbola_is_its_vertex():
    scores = [point(np.exp(x), np.exp(1 / x)) for x in (0.2, 0.5, 1.0, 2.0, 5.0)]
    assert corner([point(9.0, 9.0), *scores]) is scores[2]


def test_a_curve_that_bends_the_other_way_has_no_corner():
    assert corner([point(1, 3), point(2.9, 2.9), point(3, 1)]) is None
    assert corner([point(1, 1)]) is None


@given(st.lists(st.tuples(*[st.floats(0.1, 10)] * 3), min_size=1, max_size=12))
def test_the_choices_hold_for_any_scores(values):
    scores = [point(*each) for each in values]
    for kept in l_curve(scores):
        assert not any(s.misfit < kept.misfit and s.roughness < kept.roughness for s in scores)
    assert corner(scores) in (None, *l_curve(scores))
    best = min(scores, key=lambda score: score.held_out_gate_misfit)
    assert recommend(scores).vertical <= best.vertical
    assert recommend(scores).held_out_gate_misfit <= 1.01 * best.held_out_gate_misfit


def test_a_tie_goes_to_the_tighter_constraints():
    scores = [point(3, 1, 1.0), point(2, 1, 1.005), point(1, 1, 1.05)]
    assert recommend(scores) is scores[1]


def test_bias_needs_both_size_and_numbers():
    fit = GateFit(count=(4, 9000, 400, 0), misfit=(1,) * 4, bias=(1.0, 0.2, -1.0, np.nan))
    assert biased_gates(fit).tolist() == [False, False, True, False]


@given(st.integers(0, 999))
def test_the_same_soundings_and_gates_stay_in_use(system, seed):
    soundings = KnownSurvey.over(system, "gradual", 0, lines=2, per_line=15).soundings
    random = np.random.default_rng(seed)
    culled = random.random(soundings.data.shape) < random.random((len(soundings), 1))
    soundings = replace(soundings, cull=culled.astype(np.uint8))
    used = gates_in_use(system, soundings, DEFAULTS, spatial=True)
    after = gates_in_use(system, withhold(soundings, used), DEFAULTS, spatial=True)
    held = choose_held_out(used)
    whole = held.soundings.any(axis=1)
    assert (after.any(axis=1) == used.any(axis=1)).all()
    assert (after[~whole] == used[~whole]).all()
    assert (choose_held_out(used[used.any(axis=1)]).gates == held.gates[used.any(axis=1)]).all()


def test_held_out_values_do_not_reach_the_models(system):
    survey = KnownSurvey.over(system, "layered", 0, lines=2, per_line=15)
    used, data = survey.soundings.used, survey.soundings.data
    held = choose_held_out(used)
    spoilt = replace(survey.soundings, data=np.where(held.gates | held.soundings, 2 * data, data))
    first, second = (
        replace(survey, soundings=withhold(each, used)).invert().solution.resistivity
        for each in (survey.soundings, spoilt)
    )
    np.testing.assert_allclose(first, second, rtol=0.005)


def test_scores_of_a_made_up_solution_have_their_closed_forms(system):
    survey = KnownSurvey.over(system, "layered", 0, lines=1, per_line=20)
    data = np.abs(survey.soundings.data)
    table = replace(survey.soundings, data=data, std=1e-4 * data, northing=np.zeros(20))
    ramp = np.exp(0.3 * np.arange(35) + 0.1 * np.arange(20)[:, None])
    inverted = replace(survey.invert().solution, resistivity=ramp, predicted=data - 2 * table.std)
    held = choose_held_out(table.used)
    validated = replace(
        inverted, predicted=data + (3 * held.gates + 5 * held.soundings) * table.std
    )
    score = Scorer(system, table, DEFAULTS).score(Smooth(), inverted, validated)
    found = score.misfit, score.held_out_gate_misfit, score.held_out_misfit
    assert found == pytest.approx((2, 3, 5), rel=1e-3)
    assert score.gates.bias == pytest.approx([2] * len(system.gates), rel=1e-3)
    assert (score.vertical_roughness, score.lateral_roughness) == pytest.approx((0.3, 0.1))
    pooled = np.average([0.3**2, 0.1**2], weights=[20 * 34, 19 * 35])
    assert score.roughness == pytest.approx(np.sqrt(pooled))


def test_start_models_are_compared_zone_by_zone():
    def models(resistivity):
        dois = {"doi_conservative": np.array([15.0]), "doi_standard": np.array([35.0])}
        table = SimpleNamespace(resistivity=np.array([resistivity], dtype=float), **dois)
        return SimpleNamespace(models=table, tops=np.arange(0.0, 50.0, 10.0))

    conductive, resistive = models([10] * 5), models([10, 10, 5, 10, 80])
    comparison = StartComparison(conductive, resistive, conductive)
    zones = [(zone.layers, zone.disagreeing, zone.median_factor) for zone in comparison.zones()]
    np.testing.assert_allclose(zones, [(2, 0, 1), (2, 0.5, 1.5), (1, 1, 8)])
    assert comparison.share_above_doi().tolist() == [0.25]
    assert comparison.ratio[0, -1] == 8
