"""The noise that is measured along the lines, on synthetic records whose noise is known."""

import numpy as np
import pytest

from aemcore import forward
from aemcore.core.tables import Records
from aemcore.processing.line import Procedure, process_line
from aemcore.processing.measured_noise import LineNoise, compare_noise, line_noise, measure_noise
from aemcore.processing.noise import noise_floor


@pytest.fixture(scope="module")
def true_noise(system):
    return noise_floor(system, {}, {"LM": 1e-12, "HM": 3e-14})


def records_of(system, noise, seed=0, ground=0.02, count=300):
    random, step = np.random.default_rng(seed), np.arange(count, dtype=float)
    resistivity = np.outer(np.exp(0.3 * np.sin(step / 30)), [30, 150])
    clean = forward(system, resistivity, [30], np.full(count, 45))
    data = clean * np.exp(ground * random.normal(size=(count, 1)))
    return Records(
        line=np.ones(count, dtype=np.int64),
        fid=step,
        time=2 * step,
        easting=40 * step,
        northing=0 * step,
        elevation=0 * step,
        altitude=np.full(count, 45.0),
        data=data + noise * random.normal(size=data.shape),
    )


@pytest.mark.parametrize("seed", range(3))
def test_each_late_gate_gets_its_own_noise(system, true_noise, seed):
    noise = true_noise.copy()
    noise[-3] *= 3  # as from a radio transmitter
    ratio = measure_noise(records_of(system, noise, seed).data, 2.0, system) / noise
    assert np.isfinite(ratio[-6:]).all()
    assert np.isnan(ratio[system.columns["HM"]][:6]).all()
    assert np.nanmax(np.abs(np.log(ratio))) < np.log(1.4)


@pytest.mark.parametrize(("noise", "ground"), [(0, 0.02), (1, 0.5)])
def test_geology_is_not_taken_for_noise(system, true_noise, noise, ground):
    data = records_of(system, noise * true_noise, ground=ground).data
    assert np.isnan(measure_noise(data, 2.0, system)).all()


@pytest.mark.parametrize(("stated", "word"), [(0.37, "lower"), (1, None), (5, "higher"), (0, None)])
def test_noise_that_is_stated_wrongly_is_warned_of(system, true_noise, caplog, stated, word):
    lines = [records_of(system, true_noise, seed) for seed in range(2)]
    noise = [line_noise(line, system, stated * true_noise, stacked=False) for line in lines]
    assert compare_noise(LineNoise.concatenate(noise), system)[-1][0] == "HM"
    assert f"times {word} than" in caplog.text if word else not caplog.text


def test_soundings_without_any_stated_noise_get_the_measured_one(system, true_noise):
    records = records_of(system, true_noise)
    std = process_line(records, Procedure(system=system, settings=None)).soundings.std
    assert np.median(std[:, -1]) == pytest.approx(true_noise[-1], rel=0.25)
