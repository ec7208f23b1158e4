"""Values that would otherwise be taken for something that was not meant."""

from pathlib import Path

import pytest
from pydantic import ValidationError

from aemcore.config.inversion import Inversion
from aemcore.config.processing import Processing


def test_true_is_not_the_number_one():
    with pytest.raises(ValidationError, match=r"'galvanic' is no switch\. Give a value, or null"):
        Processing(couplings={"galvanic": True})
    with pytest.raises(ValidationError, match="'max_iterations' is no switch"):
        Inversion(max_iterations=True)


@pytest.mark.parametrize(
    ("given", "taken"), [("Auto", "auto"), (30, 30.0), ("1e2", 100.0), ("a.xyz", Path("a.xyz"))]
)
def test_starts(given, taken):
    assert Inversion(start=given).start == taken


@pytest.mark.parametrize("given", ["atuo", "30 ohm m", "2.5 ohm m", [10, 100], None])
def test_a_mistyped_start_names_the_choices(given):
    with pytest.raises(ValidationError, match="give auto, a resistivity"):
        Inversion(start=given)
