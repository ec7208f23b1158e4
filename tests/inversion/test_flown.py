"""Synthetic records of a swinging frame, from processing to models and back from their files."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore import InputError, forward
from aemcore.config.data import Delivery
from aemcore.config.identity import Identity
from aemcore.config.inversion import Common, Layered, Smooth
from aemcore.config.processing import Processing
from aemcore.core.tables import Records
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.invert import invert, pose
from aemcore.inversion.layered_problem import LayeredProblem
from aemcore.inversion.model_set import model_set_of
from aemcore.physics.attitude import Attitude
from aemcore.physics.modeller import modeller_for
from aemcore.processing.line import Procedure, process_each
from aemcore.products.models.xyz_ascii import write_dat_and_syn
from aemcore.products.report.fit_chapter import x_chapters
from aemcore.products.study.trials import withhold_from_sci
from aemcore.readers.delivery import OpenDelivery
from tests.conftest import ROOT
from tests.support.measured import measured

COUNT, ALTITUDE = 24, 30.0
THICKNESS = np.array([4.0, 6.0, 10.0, 20.0, 40.0])
EARTHS = (np.tile([30.0, 30.0, 15.0, 15.0, 30.0, 30.0], (COUNT, 1)), THICKNESS)
PITCH, ROLL = 10 * np.sin(np.arange(COUNT)), 6 * np.cos(np.arange(COUNT) / 2)
SETTINGS = Common(altitude_std=2.0)


@pytest.fixture(scope="module")
def both(system):
    """The X coil is at the Z coil's place, with its gates."""
    return replace(system, x_moments=system.moments)


@pytest.fixture(scope="module")
def records(system):
    along, altitude = np.arange(COUNT, dtype=float), np.full(COUNT, ALTITUDE)
    attitude = Attitude(pitch=PITCH, roll=ROLL)
    return Records(
        line=np.ones(COUNT, dtype=np.int64),
        fid=along,
        time=1.6e9 + 2 * along,
        easting=1_900_000 + 50 * along,
        northing=np.full(COUNT, 5_570_000.0),
        elevation=np.zeros(COUNT),
        altitude=altitude,
        pitch=PITCH,
        roll=ROLL,
        data=forward(system, *EARTHS, altitude, pitch=PITCH, roll=ROLL),
        x_data=modeller_for(system, "X").respond(*EARTHS, altitude, False, attitude)[:, 0],
    )


def processed(system, records, settings=Processing()):  # noqa: B008
    procedure = Procedure(system=system, settings=settings, noise_floor=1e-16)
    return process_each([records], records.take(slice(0)), procedure)[0]


def models_of(system, soundings, settings=SETTINGS):
    outcome = invert(system, soundings, THICKNESS, settings, Smooth(), spatial=True)
    _, problem = pose(system, soundings, THICKNESS, settings, spatial=True)
    appraisal = appraisal_of(problem, Smooth(), outcome.solution)
    return model_set_of(
        "smooth", system, soundings, THICKNESS, outcome, appraisal, soundings.elevation
    )


def test_the_true_earth_gives_the_processed_data_so_tilt_counts_once(both, records):
    soundings = processed(both, records)
    found = Instruments(both, soundings).respond(slice(None), *EARTHS, records.altitude, False)
    np.testing.assert_allclose(found[:, 0], soundings.data, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [None, Processing(tilt_correction=False), Processing(attitude=False)]
)
def test_data_that_came_corrected_stay_level(both, records, settings):
    shifted = replace(records, receiver_shift=np.ones((COUNT, 3)))
    assert Instruments(both, processed(both, shifted, settings)).attitude is None


def test_a_delivered_shift_moves_the_receiver(system, records):
    shift = np.tile([0.4, 0.0, -0.7], (COUNT, 1))
    level = replace(records, pitch=None, roll=None, x_data=None, receiver_shift=shift)
    earths = (*EARTHS, records.altitude)
    found = Instruments(system, processed(system, level)).respond(slice(None), *earths, False)
    moved = replace(system, receiver=tuple(system.receiver + shift[0]))
    np.testing.assert_allclose(found[:, 0], forward(moved, *earths), rtol=2e-3)


def test_a_level_model_puts_the_pitch_into_the_altitude(both, records):
    flown, level = (
        models_of(both, processed(both, records, Processing(attitude=choice))).models.altitude
        for choice in (True, False)
    )
    assert measured("altitude, attitude", flown.std()) < 0.05
    assert measured("altitude, level", level.std()) > 0.5


@pytest.mark.parametrize("polarity", [1, -1])
def test_x_is_predicted_whichever_way_it_is_wired(both, records, polarity):
    x_data = polarity * records.x_data
    x_data[3] = x_data[:, both.columns["HM"]] = np.nan
    model_set = models_of(both, processed(both, replace(records, x_data=x_data)))
    residual = model_set.x_component.models.residual
    assert np.isnan(residual[3])
    assert np.nanmax(residual) < 0.2
    assert model_set.models.pitch is None
    assert x_chapters([model_set])[0].blocks[1].rows[0] == ["Soundings with X", str(COUNT - 1)]


def test_inverting_x_corrects_a_wrong_pitch(both, records):
    wrong = replace(records, pitch=PITCH + np.random.default_rng(0).normal(1, 2, COUNT))
    joint = SETTINGS.model_copy(update={"x_component": True})
    alone, together = (models_of(both, processed(both, wrong), one) for one in (SETTINGS, joint))
    assert measured("pitch", np.abs(together.models.pitch - PITCH).max()) < 0.3
    assert together.x_component.models.residual.max() < alone.x_component.models.residual.max() / 5
    with pytest.raises(InputError, match="have no X voltages"):
        models_of(both, processed(both, replace(records, x_data=None)), joint)


def test_the_joint_gradient_matches_finite_differences(both, records):
    """Of free boundaries, so that it covers every kind of parameter."""
    soundings = processed(both, replace(records, pitch=PITCH - 3).take(slice(3)))
    joint = SETTINGS.model_copy(update={"x_component": True})
    misfit = LayeredProblem(both, soundings, soundings.used, joint, Layered(layers=3)).misfit()
    model = np.tile(np.log([33.0, 14.0, 28.0, 11.0, 27.0, 31.0]), (3, 1))
    jacobian, errors = misfit.linearise(model, slice(3))
    costs = [
        [misfit.costs(misfit.predict(model + sign * step)) for step in 1e-3 * np.eye(6)]
        for sign in (1, -1)
    ]
    differences = np.subtract(*costs).T / 2e-3
    error = np.abs(-2 * np.einsum("ijg,ig->ij", jacobian, errors) - differences).max()
    assert measured("joint gradient", error / np.abs(differences).max()) < 1e-3


def test_delivered_data_invert_again_to_the_same_models(system, records, tmp_path):
    first = models_of(system, processed(system, replace(records, x_data=None)))
    survey, path = Identity(name="Test", crs="EPSG:2193"), tmp_path / "test_dat.xyz"
    write_dat_and_syn(path, tmp_path / "test_syn.xyz", first, survey)
    gex = ROOT / "config" / "systems" / "skytem312_ruataniwha.gex"
    read, _ = OpenDelivery(Delivery(files=[path]), gex, survey.crs).read()
    again = models_of(system, processed(system, read, None)).models
    # The file has no roll, and 6 degrees of it are worth 6 cm. As level, they would differ by 1 m.
    np.testing.assert_allclose(again.altitude, first.models.altitude, atol=0.1)
    np.testing.assert_allclose(again.resistivity, first.models.resistivity, rtol=0.01)
    write_dat_and_syn(path, tmp_path / "test_syn.xyz", replace(first, scheme="X_SCI"), survey)
    with pytest.raises(InputError, match="holds the X component"):
        OpenDelivery(Delivery(files=[path]), gex, survey.crs)


def test_a_study_hides_x_where_it_hides_z(both, records):
    soundings = processed(both, records)
    hidden = withhold_from_sci(both, soundings, SETTINGS)
    is_hidden = hidden.x_std > soundings.x_std
    assert is_hidden.any()
    assert np.array_equal(is_hidden, soundings.used & (hidden.std > 100 * soundings.std))
