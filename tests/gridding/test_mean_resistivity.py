import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from aemcore.config.maps import Maps
from aemcore.gridding.slices import Interval, intervals_between, mean_resistivity

TOPS = np.array([0.0, 10.0, 20.0, 40.0])
RESISTIVITY = np.array([100.0, 10.0, 50.0, 1000.0])


def mean(top, bottom, kind, doi=np.nan, resistivity=RESISTIVITY):
    depths = (np.array([float(depth)]) for depth in (top, bottom, doi))
    return mean_resistivity(np.array([resistivity]), TOPS, *depths, kind)[0]


@pytest.mark.parametrize(
    ("top", "bottom", "doi", "vertical", "horizontal"),
    [
        (5, 25, 500, (500 + 100 + 250) / 20, 20 / (0.05 + 1 + 0.1)),
        (0, 10, 500, 100, 100),
        (100, 200, 500, 1000, 1000),  # in the half-space
        (10, 40, 30, (100 + 500) / 20, 20 / (1 + 0.2)),  # cut at the DOI
        (-5, 15, 500, (1000 + 50) / 15, 15 / (0.1 + 0.5)),  # partly in the air
        (10, 40, 24, np.nan, np.nan),  # mostly below the DOI
        (50, 60, 30, np.nan, np.nan),
        (-20, -10, 500, np.nan, np.nan),
    ],
)
def test_worked_examples(top, bottom, doi, vertical, horizontal):
    assert mean(top, bottom, "vertical", doi) == pytest.approx(vertical, nan_ok=True)
    assert mean(top, bottom, "horizontal", doi) == pytest.approx(horizontal, nan_ok=True)


@given(
    st.lists(st.floats(0.1, 1e5), min_size=4, max_size=4), st.integers(0, 60), st.integers(1, 60)
)
def test_means_equal_those_of_samples_a_metre_apart(resistivity, top, length):
    samples = np.array(resistivity)[np.digitize(top + 0.5 + np.arange(length), TOPS) - 1]
    vertical = mean(top, top + length, "vertical", resistivity=resistivity)
    horizontal = mean(top, top + length, "horizontal", resistivity=resistivity)
    assert vertical == pytest.approx(samples.mean())
    assert horizontal == pytest.approx(1 / (1 / samples).mean())


def test_default_depths_give_the_reports_23_slices():
    intervals = intervals_between(Maps().depths)
    assert [one.bottom - one.top for one in intervals] == [5] * 10 + [10] * 5 + [50] * 8


def test_elevations_may_be_listed_either_way():
    assert Maps(elevations=(50, 0, -50)) == Maps(elevations=(-50, 0, 50))
    assert intervals_between((), (-50, 0, 50))[0] == Interval(50, 0, "elevation")


@pytest.mark.parametrize(
    "settings",
    [{"depths": (0, 10, 5)}, {"depths": (0, 5, 5)}, {"elevations": (5,)}, {"search_radius": 10}],
)
def test_unusable_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        Maps(**settings)
