from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.qc_rounds import Lci, quality_rounds
from aemcore.processing import summary
from aemcore.processing.reasons import Reason


@pytest.fixture(scope="module")
def check(system):
    lci = Lci(system, layer_thickness(Layering(layers=20)), Common(), Smooth())
    return lambda soundings, **settings: quality_rounds(soundings, lci, QualityControl(**settings))


@pytest.fixture
def soundings(flat_line, process):
    return process(flat_line()).soundings


def test_a_line_that_fits_takes_one_round_and_loses_nothing(check, soundings):
    checked, rounds, fit = check(soundings)
    assert np.array_equal(checked.cull, soundings.cull)
    assert np.isnan(rounds.residual[:, 1:]).all()
    assert fit.residual.max() < 1


def test_each_physical_cause_is_culled_under_its_own_name(system, check, flat_line, process):
    soundings = process(flat_line(noise=8)).soundings
    soundings.data[10, 14] *= 1.5
    soundings.cull[30] = 0
    soundings.data[30, -2:] += np.array([-9, 9]) * soundings.std[30, -2:]
    soundings.cull[50:54] = Reason.GALVANIC
    soundings.data[54] *= 1 + 0.15 * np.sin(np.arange(len(system.gates)))
    checked, rounds, fit = check(soundings)
    assert np.flatnonzero(rounds.culled_in[10]).tolist() == [14]
    assert checked.cull[10, 14] == Reason.QC_OUTLIER
    assert (checked.cull[30, -2:] == Reason.QC_NOISE).all()
    assert (checked.cull[54, :40] == Reason.QC_COUPLING).all()
    assert np.flatnonzero(rounds.culled_in.any(axis=1)).tolist() == [10, 30, 54]
    assert np.nanmax(fit.residual) < 1.2
    first, *_, last = summary.round_statistics(checked, rounds, 1.2)
    assert (first[4], last[4]) == (3, 0)


def test_a_misfit_with_no_physical_cause_is_listed_and_not_carved(system, check, soundings):
    soundings.data[:, system.columns["HM"]] *= 1.5  # a wrong calibration
    checked, rounds, _ = check(soundings)
    assert np.count_nonzero(rounds.culled_in) < 0.01 * soundings.used.sum()
    assert len(summary.over_target(checked, rounds, 1.2)) > 0.9 * len(soundings)


def test_a_round_takes_no_more_than_its_cap(check, soundings):
    soundings.data[:, 14] *= 1.6
    _, rounds, _ = check(soundings, max_share=0.005, rounds=3)
    taken = np.bincount(rounds.culled_in.ravel())[1:]
    assert taken.tolist() == [int(0.005 * soundings.used.sum())] * 2


def test_a_restored_value_is_safe_from_the_rounds(check, soundings):
    soundings.data[10, 14] *= 1.5
    soundings.restored[10] = True
    checked, rounds, _ = check(soundings)
    assert checked.used[10, 14]
    assert [row[1] for row in summary.over_target(checked, rounds, 1.2)] == [16.8]


def test_a_line_with_nothing_left_is_passed_through(check, soundings):
    gone = replace(soundings, cull=np.full_like(soundings.cull, Reason.MANUAL))
    checked, rounds, _ = check(gone)
    assert summary.round_statistics(checked, rounds, 1.2) == []
