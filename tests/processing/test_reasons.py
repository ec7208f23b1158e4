import pytest

from aemcore.config.processing import Processing
from aemcore.processing.reasons import AVERAGES, COUPLING, FLYING, Reason, rules_of


def test_no_two_reasons_share_a_code_or_a_label():
    """An enum would silently make the second an alias, and the report groups by label."""
    assert len({reason.label for reason in Reason}) == len(Reason.__members__)


@pytest.mark.parametrize("family", [FLYING, COUPLING, AVERAGES])
def test_every_rule_names_a_setting_and_has_words_of_its_own(family):
    everything = Processing(couplings={"sign": True})
    declared = [reason for reason in Reason if reason.family == family and reason.rule]
    assert len(set(rules_of(family, everything, {"roll", "powerline"}))) == len(declared) > 0


def test_a_filter_acts_only_if_it_is_on_and_has_its_columns():
    settings = Processing(navigation={"max_turn_rate": None, "max_tilt": 20})
    acting = rules_of(FLYING, settings, {"roll"})
    assert acting == ["tilted by more than 20°", "was higher than 150 m"]
    assert rules_of(FLYING, settings) == ["was higher than 150 m"]
    assert "had noise of over 30 %" in rules_of(AVERAGES, settings)
