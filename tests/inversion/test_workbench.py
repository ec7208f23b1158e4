"""Agreement with Aarhus Workbench, on the 259 Wisconsin soundings whose models are public."""

import numpy as np
import pytest

from aemcore import depth_of_investigation, forward
from aemcore.config.inversion import Common, Smooth
from aemcore.inversion.invert import invert
from aemcore.inversion.misfit import data_residual
from aemcore.inversion.task import Task
from tests.support import wisconsin
from tests.support.measured import measured


@pytest.fixture(scope="module")
def survey(field_data):
    loaded = wisconsin.load(field_data)
    assert len(loaded.paired) == 259
    return loaded


def test_our_forward_of_its_models_gives_its_residuals(survey):
    paired = survey.soundings.take(survey.paired)
    predicted = forward(
        survey.system, survey.resistivity, survey.thickness, survey.workbench.INVALT
    )
    ours = data_residual(paired.data, paired.std, paired.used, predicted)
    assert (
        measured("RESDATA correlation", np.corrcoef(ours, survey.workbench.RESDATA)[0, 1]) >= 0.99
    )
    assert np.median(ours / survey.workbench.RESDATA) == pytest.approx(1, abs=0.03)


def test_our_dois_of_its_models_are_its_own(survey):
    used = survey.soundings.used[survey.paired]
    ours = depth_of_investigation(
        survey.system, survey.resistivity, survey.thickness, survey.workbench.INVALT, used
    )
    for depth, column in zip(ours, ("DOI_CONSERVATIVE", "DOI_STANDARD"), strict=True):
        # The published values stop at the last layer boundary.
        ratio = np.minimum(depth, survey.thickness.sum()) / survey.workbench[column]
        assert measured(f"{column} within 10 %", np.mean(np.abs(ratio - 1) <= 0.1)) >= 0.95


def test_our_inversion_fits_as_well_and_finds_the_same_earth(survey):
    settings = Common(min_gates=1, altitude_std=2.0, max_link=3000.0)
    outcome = invert(Task(survey.system, survey.soundings, survey.thickness, settings), Smooth())
    ours = outcome.solution.take(survey.paired)
    tops = np.append(0, np.cumsum(survey.thickness))
    above = tops < survey.workbench.DOI_CONSERVATIVE.to_numpy()[:, None]
    correlation = np.corrcoef(np.log(ours.resistivity[above]), np.log(survey.resistivity[above]))
    assert measured("median RESDATA", np.median(ours.residual)) <= survey.workbench.RESDATA.median()
    assert measured("model correlation", correlation[0, 1]) >= 0.91
