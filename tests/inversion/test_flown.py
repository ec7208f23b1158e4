"""Synthetic records of a swinging frame, from processing to models and back from their files."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore import InputError, forward
from aemcore.config.data import Delivery
from aemcore.config.identity import Identity
from aemcore.config.inversion import Common
from aemcore.config.processing import Processing
from aemcore.core.flown import component_of, vertical
from aemcore.core.tables import Records
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.physics.attitude import Attitude
from aemcore.physics.modeller import modeller_for
from aemcore.processing.line import Procedure, process_each
from aemcore.products.models.xyz_ascii import write_export
from aemcore.products.report.fit_chapter import x_chapters
from aemcore.products.study.scores import withhold_from_sci
from aemcore.readers.delivery import OpenDelivery
from tests.conftest import ROOT
from tests.support.measured import measured
from tests.support.surveys import smooth_models, with_x

COUNT, ALTITUDE = 24, 30.0
THICKNESS = np.array([4.0, 6.0, 10.0, 20.0, 40.0])
EARTHS = (np.tile([30.0, 30.0, 15.0, 15.0, 30.0, 30.0], (COUNT, 1)), THICKNESS)
PITCH, ROLL = 10 * np.sin(np.arange(COUNT)), 6 * np.cos(np.arange(COUNT) / 2)
SETTINGS = Common(altitude_std=2.0)


@pytest.fixture(scope="module")
def both(system):
    """The X coil is at the Z coil's place, with its gates."""
    return with_x(system)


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
        data=np.hstack(
            [
                forward(system, *EARTHS, altitude, pitch=PITCH, roll=ROLL),
                modeller_for(system, "X").respond(*EARTHS, altitude, False, attitude)[:, 0],
            ]
        ),
    )


def processed(system, records, settings=Processing()):  # noqa: B008
    procedure = Procedure(system=system, settings=settings, noise_floor=1e-16)
    return process_each([records], records.take(slice(0)), procedure)[0]


def models_of(system, soundings, settings=SETTINGS):
    return smooth_models(system, soundings, THICKNESS, settings)


def test_the_true_earth_gives_the_processed_data_so_tilt_counts_once(both, records):
    soundings = processed(both, records)
    found = Instruments(both, soundings).respond(
        slice(None), Scene(*EARTHS, records.altitude), False
    )
    np.testing.assert_allclose(found[:, 0], soundings.data, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [None, Processing(tilt_correction=False), Processing(attitude=False)]
)
def test_data_that_came_corrected_stay_level(both, records, settings):
    shifted = replace(records, receiver_shift=np.ones((COUNT, 3)))
    assert Instruments(both, processed(both, shifted, settings)).attitude is None


def test_a_delivered_shift_moves_the_receiver(system, both, records):
    shift = np.tile([0.4, 0.0, -0.7], (COUNT, 1))
    level = replace(vertical(both, records)[1], pitch=None, roll=None, receiver_shift=shift)
    earths = (*EARTHS, records.altitude)
    found = Instruments(system, processed(system, level)).respond(
        slice(None), Scene(*earths), False
    )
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
    is_x = both.gates_of("X")
    data = np.where(is_x, polarity, 1) * records.data
    data[3, is_x] = data[:, both.columns["HM_X"]] = np.nan
    model_set = models_of(both, processed(both, replace(records, data=data)))
    residual = component_of(model_set, "X").models.residual
    assert np.isnan(residual[3])
    assert np.nanmax(residual) < 0.2
    assert model_set.models.pitch is None
    assert x_chapters([component_of(model_set, "X")])[0].blocks[1].rows[0] == [
        "Soundings with X",
        str(COUNT - 1),
    ]


def test_inverting_x_corrects_a_wrong_pitch(both, records):
    wrong = replace(records, pitch=PITCH + np.random.default_rng(0).normal(1, 2, COUNT))
    joint = SETTINGS.model_copy(update={"x_component": True})
    alone, together = (models_of(both, processed(both, wrong), one) for one in (SETTINGS, joint))
    assert measured("pitch", np.abs(together.models.pitch - PITCH).max()) < 0.3
    after, before = (component_of(each, "X").models.residual.max() for each in (together, alone))
    assert after < before / 5
    in_z, without_x = vertical(both, records)
    with pytest.raises(InputError, match="have no X voltages"):
        models_of(in_z, processed(in_z, without_x), joint)


def test_delivered_data_invert_again_to_the_same_models(system, both, records, tmp_path):
    first = models_of(system, processed(system, vertical(both, records)[1]))
    survey, path = Identity(name="Test", crs="EPSG:2193"), tmp_path / "test_dat.xyz"
    write_export(path, first, survey, "dat")
    write_export(tmp_path / "test_syn.xyz", first, survey, "syn")
    gex = ROOT / "config" / "systems" / "skytem312_ruataniwha.gex"
    read, _ = OpenDelivery(Delivery(files=[path]), gex, survey.crs).read()
    again = models_of(system, processed(system, read, None)).models
    # The file has no roll, and 6 degrees of it are worth 6 cm. As level, they would differ by 1 m.
    np.testing.assert_allclose(again.altitude, first.models.altitude, atol=0.1)
    np.testing.assert_allclose(again.resistivity, first.models.resistivity, rtol=0.01)
    write_export(path, replace(first, scheme="X_SCI"), survey, "dat")
    write_export(tmp_path / "test_syn.xyz", replace(first, scheme="X_SCI"), survey, "syn")
    with pytest.raises(InputError, match="holds the X component"):
        OpenDelivery(Delivery(files=[path]), gex, survey.crs)


def test_a_study_hides_x_where_it_hides_z(both, records):
    soundings = processed(both, records)
    hidden = withhold_from_sci(both, soundings, SETTINGS)
    in_z, in_x = np.split(hidden.std > 100 * soundings.std, 2, axis=1)
    assert in_x.any()
    assert np.array_equal(
        in_x & soundings.used[:, : in_x.shape[1]], in_z & vertical(both, soundings)[1].used
    )
