"""Inversions of synthetic surveys, whose true models are known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from aemcore import depth_of_investigation, forward
from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.core.errors import InputError
from aemcore.inversion.invert import invert
from aemcore.inversion.start import nearest_models
from aemcore.inversion.task import Task
from tests.support.measured import measured
from tests.support.surveys import Recorded, blocky, flight_grid, fly, rms_log_error

EARTHS = {
    "buried conductor": ([100, 10, 300], lambda x: (20 + 0 * x, 70 + 0 * x)),
    "dipping clay": ([300, 20, 150], lambda x: (15 + x / 60, 90 + x / 40)),
    "saline": ([5, 50, 2], lambda x: (15 + 0 * x, 60 + 0 * x)),
    "fault": ([200, 15, 400], lambda x: (np.where(x > 700, 50, 25), np.where(x > 700, 120, 70))),
}


def survey(system, thickness, earth="dipping clay", grid=(3, 12)):
    line, easting, northing = flight_grid(*grid)
    resistivities, boundaries = EARTHS[earth]
    truth = blocky(thickness, resistivities, np.column_stack(boundaries(easting)))
    return fly(system, line, easting, northing, truth, thickness), truth


def smooth(system, soundings, thickness, spatial=True, **settings):
    return invert(Task(system, soundings, thickness, Common(**settings), spatial=spatial), Smooth())


@pytest.mark.parametrize("earth", EARTHS)
def test_sharp_halves_the_error_on_blocky_earths(system, thickness, earth):
    soundings, truth = survey(system, thickness, earth, (4, 40))
    first = smooth(system, soundings, thickness).solution
    start = first.values
    second = invert(Task(system, soundings, thickness, Common()), Sharp(), start=start)
    errors = [rms_log_error(s.resistivity, truth, thickness, 200) for s in (first, second.solution)]
    assert second.converged
    assert measured(f"{earth}: sharp", errors[1]) < measured("smooth", errors[0]) / 2
    change = np.median(second.solution.residual) - np.median(first.residual)
    assert abs(measured("change of median RESDATA", change)) < 0.1


def test_an_altitude_error_is_recovered(system, thickness):
    soundings, _ = survey(system, thickness, "saline")
    wrong = replace(soundings, altitude=soundings.altitude + 3)
    error = (
        smooth(system, wrong, thickness, altitude_std=2.0).solution.altitude - soundings.altitude
    )
    assert measured("altitude error left, m", np.sqrt(np.mean(error**2))) < 0.75


def test_altitude_is_freed_after_the_set_iterations(system, thickness):
    soundings, _ = survey(system, thickness, "saline")
    wrong = replace(soundings, altitude=soundings.altitude + 3)
    task, seen = (
        Task(system, wrong, thickness, Common(altitude_std=2.0, altitude_fixed_iterations=2)),
        Recorded(),
    )
    invert(task, Smooth(), progress=seen)
    moved = [(state.model[:, -1] != np.log(wrong.altitude)).any() for state in seen.states]
    assert moved[:3] == [False, False, True]


def test_ramp_gates_improve_the_top_ten_metres(system, thickness):
    line, easting, northing = flight_grid(2, 30)
    truth = blocky(thickness, [300, 25, 100], np.tile([5.0, 30.0], (60, 1)))
    soundings = fly(system, line, easting, northing, truth, thickness)
    errors = {}
    for ramp in (True, False):
        solution = smooth(system, soundings, thickness, ramp_gates=ramp).solution
        assert solution.used[:, system.in_ramp].any() == ramp
        errors[ramp] = rms_log_error(solution.resistivity, truth, thickness, 10)
    assert measured("with ramp gates", errors[True]) < 0.95 * measured("without", errors[False])
    assert not smooth(system, soundings, thickness, False).solution.used[:, system.in_ramp].any()


@pytest.mark.parametrize("fault", ["scaled", "negative", "ringing", "tiny std"])
def test_one_bad_sounding_is_flagged_and_spoils_nothing(system, thickness, fault):
    soundings, _ = survey(system, thickness)
    clean = smooth(system, soundings, thickness)
    data, std, bad = soundings.data.copy(), soundings.std.copy(), 17
    if fault == "tiny std":
        std[bad] *= 1e-6
    else:
        factor = {"scaled": 1e4, "negative": -1, "ringing": 3.0 ** (-1) ** np.arange(47)}[fault]
        data[bad] *= factor
        std[bad] *= np.abs(factor)
    outcome = smooth(system, replace(soundings, data=data, std=std), thickness)
    others = np.arange(len(soundings)) != bad
    assert np.flatnonzero(outcome.solution.flagged).tolist() == [bad]
    assert outcome.converged
    assert outcome.solution.residual[others].max() < 1.5
    pair = (outcome.solution.resistivity[others], clean.solution.resistivity[others])
    assert rms_log_error(*pair, thickness, 150) < 0.05


@pytest.mark.parametrize("constraints", [Smooth(), Sharp()], ids=["smooth", "sharp"])
@pytest.mark.parametrize(
    ("line", "easting", "northing"),
    [
        ([1], [0], [0]),
        ([1] * 5, [0, 40, 80, 120, 160], [0] * 5),
        ([1] * 4, [0] * 4, [0] * 4),
        ([1, 1, 1, 2, 2, 2], [0, 40, 80] * 2, [0] * 6),
        ([1, 1, 1, 9, 9, 9], [0, 40, 80, 40, 40, 40], [0, 0, 0, -40, 0, 40]),
        ([1, 1, 2, 2], [0, 40, 9000, 9040], [0, 0, 500, 500]),
    ],
    ids=["one sounding", "straight", "one place", "repeat line", "tie line", "two blocks"],
)
def test_awkward_layouts(system, thickness, constraints, line, easting, northing):
    truth = blocky(thickness, [80, 15], np.full((len(line), 1), 30.0))
    soundings = fly(system, line, easting, northing, truth, thickness)
    start = smooth(system, soundings, thickness).solution.values
    outcome = invert(Task(system, soundings, thickness, Common()), constraints, start=start)
    assert outcome.solution.residual.max() < 1.4
    assert rms_log_error(outcome.solution.resistivity, truth, thickness, 150) < 0.2


def test_soundings_keep_the_moments_that_have_enough_gates(system, thickness):
    soundings, _ = survey(system, thickness)
    low, high = system.columns["LM"], system.columns["HM"]
    soundings.cull[0, low] = soundings.cull[1, high.start + 6 :] = soundings.cull[2] = 1
    soundings.altitude[3], soundings.easting[4], soundings.data[5, 10] = 900.0, np.nan, np.inf
    solution = smooth(system, soundings, thickness).solution
    assert solution.row[:3].tolist() == [0, 1, 5]
    assert solution.used[:3].sum(axis=1).tolist() == [23, 24, 46]
    assert solution.residual.max() < 1.4


def test_start_models(system, thickness):
    soundings, truth = survey(system, thickness)
    automatic = smooth(system, soundings, thickness)
    fixed = smooth(system, soundings, thickness, start=500.0)
    warm = invert(
        Task(system, soundings, thickness, Common()), Smooth(), start={"resistivity": truth}
    )
    assert fixed.history[0] != automatic.history[0]
    assert len(warm.history) < len(automatic.history)
    for outcome in (fixed, warm):
        pair = (outcome.solution.resistivity, automatic.solution.resistivity)
        assert rms_log_error(*pair, thickness, 150) < 0.02


def test_an_earlier_result_is_carried_to_other_places_and_layers():
    earlier = SimpleNamespace(
        tops=np.array([0.0, 10.0]),
        models=SimpleNamespace(
            easting=[0, 500], northing=[0, 0], resistivity=np.array([[1.0, 2.0], [3.0, 4.0]])
        ),
    )
    places = SimpleNamespace(easting=[20, 400, 5000], northing=[0, 0, 0])
    found = nearest_models(earlier, places, np.array([4.0, 4.0, 8.0]), reach=1000)
    np.testing.assert_array_equal(found, [[1, 1, 2, 2], [3, 3, 4, 4], [np.nan] * 4])


def test_staged_runs_end_on_the_true_uncertainties(system, thickness):
    soundings, _ = survey(system, thickness)
    plain, staged = (smooth(system, soundings, thickness, error_floors=f) for f in ((), (0.3, 0.1)))
    assert staged.history[0].objective < plain.history[0].objective / 2
    assert staged.history[-1].objective == pytest.approx(plain.history[-1].objective, rel=0.01)


def test_resuming_from_any_iteration_gives_the_same_bytes(system, thickness):
    task, seen = Task(system, survey(system, thickness)[0], thickness, Common()), Recorded()
    whole = invert(task, Sharp(), progress=seen)
    for state in seen.states:
        resumed = invert(task, Sharp(), progress=Recorded(state))
        assert resumed.history == whole.history
        np.testing.assert_array_equal(resumed.solution.resistivity, whole.solution.resistivity)


def test_residuals_follow_the_reports_equations(system, thickness):
    soundings, _ = survey(system, thickness, grid=(1, 1))
    outcome = smooth(system, soundings, thickness)
    solution = outcome.solution
    predicted = forward(system, solution.resistivity, thickness, solution.altitude)
    data = np.sqrt(np.mean(((soundings.data - predicted) / soundings.std) ** 2))
    prior = abs(solution.altitude[0] - soundings.altitude[0]) / 0.2
    roughness = np.sqrt(np.mean((np.diff(np.log(solution.resistivity)) / np.log(2)) ** 2))
    assert solution.residual[0] == pytest.approx(data)
    assert outcome.total_residual == pytest.approx(data + prior + roughness, rel=1e-3)


def test_doi_grows_with_resistivity_and_gates_and_can_pass_the_last_boundary(system):
    thickness = np.full(10, 10.0)
    resistivity = np.array([[3.0], [100.0], [100.0], [100.0]]) * np.ones(11)
    used = np.tile(~system.in_ramp, (4, 1))
    used[2, system.columns["HM"]] = used[3] = False
    conservative, standard = depth_of_investigation(system, resistivity, thickness, [40] * 4, used)
    assert (conservative[:3] < standard[:3]).all()
    assert standard[3] == 0 < standard[0] < standard[1] > standard[2]
    assert standard[1] > 3 * thickness.sum()
    with pytest.raises(InputError, match="used must be booleans"):
        depth_of_investigation(system, resistivity, thickness, [40] * 4, used[:, 1:])
