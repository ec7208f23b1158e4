from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from aemcore import forward
from aemcore.config.processing import Processing
from aemcore.config.simulation import Simulation
from aemcore.core.parquet import read_record, read_table
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.pipeline.job import Job
from aemcore.processing.line import Procedure, process_line
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.gis.rasters import sample_dem
from aemcore.readers.gis.vectors import read_shapes
from aemcore.readers.survey.loading import load_config
from aemcore.simulation.earth import CRS, THICKNESS
from aemcore.simulation.survey import SyntheticSurvey, Truth
from workflow.scripts.simulate import simulate

DEMO = load_config(Path(__file__).parents[2] / "config" / "config.yaml")
SMALL = Simulation(lines=2, line_length=1500, couplings=2)


def simulated(folder, settings):
    simulate(Job(folder, folder, 1), settings=settings, gex=DEMO.system)
    return folder


@pytest.fixture(scope="module")
def entry(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("simulation"), SMALL)


def first_line(system, **settings):
    survey = SyntheticSurvey(Simulation(lines=1, **settings), system)
    return survey.fly(survey.lines[0])


def test_the_seed_alone_decides_every_byte(entry, tmp_path_factory):
    again = simulated(tmp_path_factory.mktemp("again"), SMALL)
    other = simulated(tmp_path_factory.mktemp("other"), SMALL.model_copy(update={"seed": 2}))
    for path in entry.iterdir():
        assert path.read_bytes() == (again / path.name).read_bytes()
    assert (entry / "delivery.xyz").read_bytes() != (other / "delivery.xyz").read_bytes()


def test_the_demos_config_reads_the_delivery_back(entry, system):
    delivery = DEMO.data.delivery().model_copy(update={"files": (entry / "delivery.xyz",)})
    records, _ = OpenDelivery(delivery, DEMO.system, CRS).read()
    survey = SyntheticSurvey(SMALL, system)
    flown = survey.fly(survey.lines[0]).records
    read = records.take(records.line == flown.line[0])
    assert np.diff(read.time) == pytest.approx(0.2, abs=1e-3)
    assert read.data / flown.data == pytest.approx(1, rel=1e-4)
    assert read.std / flown.std == pytest.approx(1, rel=0.01)
    for name in ("time", "easting", "altitude", "gps_elevation", "pitch", "lasers", "powerline"):
        np.testing.assert_allclose(getattr(read, name), getattr(flown, name), rtol=0, atol=0.006)


def test_the_truth_the_dem_and_the_gis_layer_agree(entry, system):
    truth = read_table(Truth, entry / "truth.parquet")
    thickness = np.array(read_record(list, entry / "true_thickness.json"))
    response = forward(system, truth.resistivity, thickness, truth.altitude)
    np.testing.assert_allclose(response, truth.ground_response, rtol=1e-3)
    ground = sample_dem(entry / "dem.tif", CRS, truth.easting, truth.northing)
    assert ground == pytest.approx(truth.elevation, abs=0.02)
    mapped, real = (
        set(read_shapes(entry / f"{name}.geojson", None, CRS))
        for name in ("infrastructure", "true_installations")
    )
    assert set() < mapped < real


def test_processing_an_exact_delivery_recovers_the_truth(system):
    flown = first_line(system, noise=0, canopy=0, couplings=0)
    processed = process_line(flown.records, Procedure(system=system, settings=Processing()))
    soundings = processed.soundings.take(processed.soundings.used.all(axis=1))
    truth = flown.truth.take(np.searchsorted(flown.truth.fid, soundings.fid))
    assert len(soundings) >= 93
    assert soundings.altitude == pytest.approx(truth.altitude, abs=0.3)
    assert (
        np.hypot(soundings.easting - truth.easting, soundings.northing - truth.northing).max() < 1
    )
    earths = (truth.resistivity, THICKNESS, truth.altitude)
    as_flown = Instruments(system, soundings).respond(
        slice(None), Scene(*earths), derivatives=False
    )
    assert (np.abs(soundings.data - as_flown[:, 0]) < soundings.std).all()


def test_switching_one_effect_off_leaves_the_others(system):
    coupled, clean = first_line(system), first_line(system, couplings=0)
    assert np.array_equal(coupled.records.lasers, clean.records.lasers, equal_nan=True)
    assert np.array_equal(coupled.truth.resistivity, clean.truth.resistivity)
    assert coupled.truth.coupling.any()
    assert not clean.truth.coupling.any()


def test_a_couplings_gates_are_means_of_its_decay(system):
    installations = SyntheticSurvey(Simulation(), system).installations
    assert {each.kind for each in installations} == {"galvanic", "capacitive"}
    gate, ramp_end = system.gates[20], system.moments[0].waveform.times[-1]
    for each in installations:
        area, _ = quad(
            lambda t, each=each: np.exp(1j * each.phase - each.rate * (t - ramp_end)).real,
            gate.open,
            gate.close,
        )
        mean = area / (gate.close - gate.open)
        assert each.decay(system)[20] / each.amplitude == pytest.approx(mean)
