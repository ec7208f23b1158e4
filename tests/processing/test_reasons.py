import pytest

from aemcore.config.processing import Processing
from aemcore.processing.reasons import AVERAGES, COUPLING, FLYING, Reason, rules_of


def test_no_two_reasons_share_a_code_or_a_label():
    """An enum would silently make the second an alias, and the report groups by label."""
    assert len({reason.label for reason in Reason}) == len(Reason.__members__)


@pytest.mark.parametrize("family", [FLYING, COUPLING, AVERAGES])
def test_every_rule_names_a_setting_and_has_words_of_its_own(family):
    declared = [reason for reason in Reason if reason.family == family and reason.rule]
    assert len(rules_of(family, Processing())) == len(declared) > 0


def test_a_filter_acts_only_if_it_is_on_and_has_its_columns():
    settings = Processing(navigation={"max_turn_rate": None, "max_tilt": 20})
    acting = [words for words, acts in rules_of(FLYING, settings, {"roll"}).items() if acts]
    assert acting == ["tilted by more than 20°", "was higher than 150 m"]
    assert not rules_of(FLYING, settings)["tilted by more than 20°"]
    assert rules_of(AVERAGES, settings)["had noise of over 30 %"]
