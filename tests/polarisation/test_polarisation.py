"""Finding polarisable ground and inverting for it, on small synthetic lines."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from aemcore.config.figures import SectionLayout
from aemcore.config.identity import Identity
from aemcore.config.inversion import Common, Layering, Polarisation, Smooth
from aemcore.config.maps import Maps
from aemcore.config.survey import Config
from aemcore.core.flown import flown_systems, join_systems
from aemcore.core.system import Member
from aemcore.drawing.label import SurveyLabel
from aemcore.inversion.invert import conclude
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.model_set import model_set_of
from aemcore.inversion.polarised_models import appraise_polarised, join_polarised
from aemcore.inversion.polarised_problem import PolarisedProblem, joined, split
from aemcore.inversion.solution import Outcome, State
from aemcore.pipeline.job import Job
from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.products import polarisation as files
from aemcore.products.quality.fates import FATES, fate_colours, fates_of
from tests.support.delivered import faults
from tests.support.polarised import classed, over_clay, with_polarisation

THICKNESS = layer_thickness(Layering(layers=16, first_thickness=2.0, last_depth=250.0))
LINE = (1, 12)


def test_every_derivative_of_the_misfit_matches_finite_differences(system):
    soundings = over_clay(system, 0, (1, 2))[0]
    soundings = replace(soundings, pitch=np.array([7.0, -4.0]), roll=np.array([3.0, 9.0]))
    soundings = replace(soundings, std=1e3 * soundings.std)  # so that no misfit is tempered
    given = (soundings, soundings.used, np.array([4.0, 20.0]), Common())
    misfit = PolarisedProblem(system, *given, spatial=False).misfit()
    resistivity = np.array([[90.0, 20.0, 300.0], [40.0, 200.0, 15.0]])
    model = joined(resistivity, np.array([0.02, 0.3, 0.01]), 6e-4, 0.7, soundings.altitude)
    jacobian, _ = misfit.linearise(model, slice(None))
    for column, step in enumerate(1e-4 * np.eye(model.shape[1])):
        after, before = (misfit.errors(misfit.predict(model + s)) for s in (step, -step))
        error = np.abs((before - after) / 2e-4 - jacobian[:, column])
        assert error.max() < 1e-3 * np.abs(jacobian[:, column]).max()


@pytest.fixture(scope="module")
def patch(system):
    """The clay polarises under the last 12 soundings of 20."""
    soundings, clay = over_clay(system, 1, (1, 20), lambda easting: 1.0 * (easting > 280))
    return soundings, clay, *with_polarisation(system, soundings, THICKNESS)


def test_negative_decays_are_fitted_and_the_ground_beneath_is_found(patch):
    _, clay, plain, problem, outcome = patch
    solution = outcome.solution
    assert set(range(8, 20)) <= set(solution.row) and {0, 1, 2} <= set(plain.row)
    assert (solution.used & (problem.soundings.data < 0))[-1].sum() > 8
    assert np.median(solution.residual) < 1.2
    resistivity, dispersion, _ = split(solution.model)
    assert np.median(clay.errors_beneath(resistivity, THICKNESS, solution.row)) < 1.5
    assert dispersion.chargeability[-1].max() > 0.4 > 0.1 > dispersion.chargeability[-1, -1]


def test_they_join_the_plain_models_marked_and_get_their_own_files(system, patch, tmp_path):
    soundings, _, plain, problem, outcome = patch
    own_trust, found = appraise_polarised(problem, Smooth(), outcome.solution)
    assert (found.doi[-5:] > 10).all() and (found.doi <= own_trust.doi_standard).all()
    trust = replace(own_trust.take(np.zeros(len(plain), int)), row=plain.row)
    both, trust, marks = join_polarised(Outcome(plain, (), 1.0, True), trust, outcome, own_trust)
    assert list(trust.row) == list(range(20))
    model_set = model_set_of(
        "smooth", system, soundings, THICKNESS, both, trust, np.zeros(20), marks
    )
    assert list(model_set.plain.models.record - 1) == list(plain.row)
    fates = [FATES[fate] for fate in fates_of(soundings, model_set.models)]
    assert (fates[0], fates[-1]) == ("Inverted", "Inverted with IP")
    assert fates[-1] not in fate_colours(replace(model_set.models, polarised=None))

    survey = Identity(name="Clay", crs="EPSG:2193", release="V1")
    job, label = Job(tmp_path, tmp_path, 1), SurveyLabel(survey.name, survey.crs)
    settings = Polarisation(), Maps(depths=(0, 20)), SectionLayout()
    files.polarisation_chapters(
        label, survey, soundings, [(model_set, found)], *settings, job.deliver
    )
    assert len(job.delivered) == 4 and faults(tmp_path / "results", job.delivered) == []
    with (tmp_path / "results/polarisation/Clay_V1_smooth.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["RECORD"] == "20"]
    written = [float(row["CHARGEABILITY"]) for row in rows]
    np.testing.assert_allclose(written, 1000 * found.chargeability[-1], rtol=1e-5)
    means = files.interval_means(
        files.as_chargeability(model_set, found), files.intervals_between(Maps().depths), "vertical"
    )
    assert np.isnan(means[0]).all() and means[-1, 1] > 200 and np.isnan(means[-1, -1])


def test_what_processing_culled_for_its_sign_comes_back_but_not_an_edit_or_a_wire(system):
    soundings = over_clay(system, 1, (1, 6))[0]  # too short to be found by itself
    cull = np.full_like(soundings.cull, Reason.IP)
    cull[1], cull[2, 30] = Reason.GIS, Reason.MANUAL
    found, first = classed(system, replace(soundings, cull=cull), THICKNESS)
    assert (found.cull[1] == Reason.GIS).all() and found.cull[2, 30] == Reason.MANUAL
    assert len(first) == 5
    assert ((found.cull == Reason.IP_NEGATIVE) & (found.data < 0))[[0, 5]].sum() > 16
    assert not np.isin(classed(system, soundings, THICKNESS)[0].cull, WITH_IP).any()


def test_a_decay_that_is_only_steepened_is_flagged_unless_that_is_switched_off(system):
    soundings = over_clay(system, 2, LINE, floor=15.0)[0]
    assert not (soundings.data < -3 * soundings.std)[:, ~system.in_ramp].any()
    assert (classed(system, soundings, THICKNESS)[0].cull == Reason.IP_STEEP).all()
    assert classed(system, soundings, THICKNESS, steepened=False)[0].used.all()


@pytest.mark.parametrize("understated", [1.0, 2.0])
def test_ground_with_no_ip_gains_none_even_where_it_fits_poorly(system, understated):
    soundings = over_clay(system, 3, LINE, lambda easting: 0.0)[0]
    soundings = replace(soundings, std=soundings.std / understated)
    found, first = classed(system, soundings, THICKNESS)
    assert not len(first) and found.used.all() and np.array_equal(found.std, soundings.std)


def test_few_layer_models_are_refused_with_it():
    given = {"survey": {"name": "a", "crs": "EPSG:2193"}, "data": {"files": ["a.xyz"]}}
    with pytest.raises(ValidationError, match="Remove one"):
        Config(**given, inversion={"layered": {}}, polarisation={"invert": True})


def test_x_is_predicted_with_the_polarisation(system):
    system = replace(system, x_moments=system.moments)
    soundings = over_clay(system, 1, (1, 2))[0]
    soundings = replace(soundings, x_data=soundings.data, x_std=soundings.std)
    given = (soundings, soundings.used, np.array([20.0]), Common(x_component=True))
    problem = PolarisedProblem(system, *given, spatial=False)
    model = joined(
        np.array([[30.0, 300.0]] * 2), np.array([[0.005], [0.4]]), 1e-3, 0.6, soundings.altitude
    )
    late = conclude(problem, np.arange(2), Smooth(), State.at(model)).solution.x_predicted[:, 30]
    assert late[0] * late[1] < 0


def test_a_line_of_the_second_of_two_systems_is_inverted_and_appraised(system):
    joint = join_systems([Member(system, (2,)), Member(system, (1,))])
    soundings = flown_systems(joint)[1].widen(over_clay(system, 1, LINE)[0], cull=Reason.MISSING)
    plain, problem, outcome = with_polarisation(joint, soundings, THICKNESS)
    assert not len(plain) and np.median(outcome.solution.residual) < 1.2
    for table in appraise_polarised(problem, Smooth(), outcome.solution):
        assert all(np.isfinite(values).all() for values in table.columns().values())
