from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from aemcore.config.processing import Processing, Stacking
from aemcore.core.errors import InputError
from aemcore.processing.edits import Edit
from aemcore.processing.line import Procedure, process_line
from aemcore.processing.noise import noise_floor, total_std
from aemcore.processing.reasons import Reason
from aemcore.processing.stacking import stack_widths
from aemcore.simulation.flight import background

NO_TESTS = dict.fromkeys(["galvanic", "capacitive", "slope", "ip_length"]) | {"sign": False}


def noise_part(soundings):
    return np.sqrt(soundings.std**2 - (0.03 * soundings.data) ** 2)


def test_soundings_come_at_the_set_interval(flat_line, process):
    assert np.diff(process(flat_line()).soundings.time) == pytest.approx(1.6, abs=1e-4)
    assert len(process(flat_line(), stacking={"interval": 3.0}).soundings) == 40


def test_the_trapezoid_widens_linearly_in_log_time(system):
    widths = stack_widths(system, Stacking())[system.columns["HM"]]
    decades = np.log10(system.gate_times[system.columns["HM"]] / 1e-3)
    assert widths == pytest.approx(np.minimum(6 + np.where(decades < 0, 4, 2) * decades, 8))


def test_records_coarser_than_the_interval_keep_their_values_and_stated_noise(system, flat_line):
    records = flat_line(80, step=1.75)
    floor = noise_floor(system, {}, {"LM": 2e-13, "HM": 6e-15})
    procedure = Procedure(system=system, settings=Processing(), noise_floor=floor)
    soundings = process_line(records, procedure).soundings
    assert np.array_equal(soundings.data, records.data)
    assert noise_part(soundings)[:, -1] / floor[-1] == pytest.approx(1)


def test_the_stacks_uncertainty_is_its_real_error(flat_line, process, decay):
    soundings = process(flat_line(4000)).soundings
    late = np.s_[:, -6:]
    errors = (soundings.data - decay)[late] / noise_part(soundings)[late]
    assert 0.85 < errors.std() < 1.1
    assert abs(errors.mean()) < 0.15


@pytest.mark.parametrize("stated", [True, False])
def test_noise_that_a_contractor_has_smoothed_is_not_stacked_away(
    system, flat_line, process, decay, stated
):
    smooth = gaussian_filter1d(np.random.default_rng(1).normal(size=(3000, len(decay))), 4, axis=0)
    std = np.tile(background(system), (3000, 1))
    records = flat_line(3000, data=decay + std * smooth / smooth.std(), std=std if stated else None)
    soundings = process(records).soundings
    errors = (soundings.data - decay)[:, -3:] / noise_part(soundings)[:, -3:]
    assert 0.4 < errors.std() < 1.5


def test_a_spike_is_marked_and_leaves_the_stack_alone(flat_line, process):
    records = flat_line()
    records.data[302] *= 30
    processed = process(records)
    assert (processed.cull[302, :40] == Reason.SPIKE).all()
    assert processed.soundings.used[:, :35].all()
    unstruck = process(flat_line()).soundings
    assert (np.abs(processed.soundings.data - unstruck.data) < 0.5 * unstruck.std).all()


@pytest.mark.parametrize("gap", ["culled", "unrecorded"])
def test_no_stack_bridges_a_gap(flat_line, process, decay, gap):
    records = flat_line(noise=0)
    records.data[303:] *= 2
    edits = [Edit(action="remove", line=7, start=60.0, end=60.6)] if gap == "culled" else []
    if gap == "unrecorded":
        records = records.take((records.fid < 59.9) | (records.fid > 60.7))
    soundings = process(records, edits, couplings=NO_TESTS).soundings
    kept = soundings.take(soundings.used.all(axis=1))
    assert len(kept) >= 74
    assert kept.data / decay == pytest.approx(np.where(kept.fid < 60, 1, 2)[:, None] + 0 * decay)


def test_a_trend_does_not_shift_the_stacks_at_a_lines_end(flat_line, process, decay):
    records = flat_line(noise=0)
    rising = replace(records, data=records.data * (1 + records.fid / 50)[:, None])
    soundings = process(rising).soundings
    assert soundings.data[:, -1] / decay[-1] == pytest.approx(1 + soundings.fid / 50, rel=1e-5)


def test_the_decay_is_cut_where_it_meets_the_noise(system, flat_line, process):
    soundings = process(flat_line(noise=10)).soundings
    high = soundings.cull[:, system.columns["HM"]]
    assert (high[:, :10] == 0).all()
    assert np.mean(high[:, -1] == Reason.NOISE) > 0.9
    in_use = soundings.used & ~system.in_ramp
    assert (noise_part(soundings)[in_use] <= 0.3001 * soundings.data[in_use]).all()


@pytest.mark.parametrize(("factor", "reason"), [(-1.0, Reason.SIGN), (1.4, Reason.SLOPE)])
def test_a_bad_gate_in_the_averages_is_culled(flat_line, process, factor, reason):
    records = flat_line()
    records.data[:, 15] *= factor
    soundings = process(records, couplings=NO_TESTS, averages={"noise_cut": False}).soundings
    assert (soundings.cull[:, 15] == reason).all()
    assert soundings.used[:, :13].all()


def test_ramp_gates_get_a_fifth_more_uncertainty_even_where_they_cross_zero(system):
    data = np.ones((1, len(system.gates)))
    data[0, 3] = 0
    std = total_std(data, 0 * data, system, 0.2)[0]
    assert std[[0, 5, 6]] == pytest.approx([np.hypot(0.2, 0.03)] * 2 + [0.03])
    assert std[3] > 0.03


def test_a_noise_list_of_the_wrong_length_is_refused(system):
    with pytest.raises(InputError, match=r"data\.noise\.HM has 2 values.*23"):
        noise_floor(system, {"HM": [1.0, 2.0]}, {})


def test_processed_data_pass_exactly_as_given(system, flat_line):
    records = flat_line(50, noise=30, pitch=np.full(50, 40.0))
    records = replace(records, std=0.011 * np.abs(records.data))
    records.data[4, 9] = np.nan
    procedure = Procedure(system=system, settings=None, noise_floor=1e-9)
    soundings = process_line(records, procedure).soundings
    for name in ("fid", "easting", "northing", "altitude", "data", "std"):
        assert np.array_equal(getattr(soundings, name), getattr(records, name), equal_nan=True)
    assert np.argwhere(soundings.cull).tolist() == [[4, 9]]


@pytest.mark.filterwarnings("error")
@given(
    count=st.integers(1, 60),
    step=st.sampled_from([0.1, 0.5, 1.75, 30.0]),
    holes=st.sampled_from([0.0, 0.3, 1.0]),
    lasers=st.booleans(),
    hovering=st.booleans(),
    canopy_filter=st.sampled_from(["auto", "treetop", "polynomial"]),
)
def test_whatever_is_kept_can_be_inverted(
    flat_line, process, count, step, holes, lasers, hovering, canopy_filter
):
    random = np.random.default_rng(count)
    records = flat_line(count, step, lasers=np.full((count, 2), 40.0) if lasers else None)
    records = replace(records, pitch=np.zeros(count), powerline=np.ones(count))
    for name in {"data", "altitude", "pitch", "powerline", "lasers"} & set(records.columns()):
        column = getattr(records, name)
        column[random.random(column.shape) < random.choice([0, holes])] = np.nan
    if hovering:
        records.easting[:] = 0
    soundings = process(records, navigation={"canopy_filter": canopy_filter}).soundings
    assert np.isfinite(soundings.data[soundings.used]).all()
    assert (soundings.std[soundings.used] > 0).all()
    assert np.isfinite(soundings.altitude[soundings.used.any(axis=1)]).all()
    assert np.isfinite(soundings.easting + soundings.northing).all()
    assert set(np.unique(soundings.cull)) <= set(Reason)
