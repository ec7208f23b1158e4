"""Finding polarisable ground and inverting for it, on small synthetic lines."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.identity import Identity
from aemcore.config.inversion import Common, Layered, Layering, Sharp, Smooth, Tiling
from aemcore.config.maps import Maps
from aemcore.config.processing import QualityControl
from aemcore.core.flown import flown_systems, join_systems
from aemcore.core.notices import Concern, collecting
from aemcore.core.system import Member
from aemcore.inversion.appraisal import appraisal_of, depths_seen
from aemcore.inversion.conflicts import CONFLICT, try_prior
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.instruments import Forward
from aemcore.inversion.invert import invert, solve
from aemcore.inversion.layered import invert_layered
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.priors import Level, body_prior
from aemcore.inversion.qc_rounds import Lci, quality_rounds
from aemcore.inversion.solution import Appraisal, model_set_of
from aemcore.inversion.task import Task
from aemcore.inversion.tiles import pose_tile
from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.products import polarisation as files
from aemcore.products.quality.maps import FATES, fate_colours, fates_of
from tests.support.delivered import deliver_in
from tests.support.measured import measured
from tests.support.polarised import chargeability_of, classed, over_clay, with_polarisation
from tests.support.surveys import with_x

THICKNESS = layer_thickness(Layering(layers=16, first_thickness=2.0, last_depth=250.0))
LINE = (1, 12)


def with_ip(soundings):
    return np.isin(soundings.cull, WITH_IP).any(axis=1)


@pytest.fixture(scope="module")
def patch(system):
    """The clay polarises under the last 12 soundings of 20."""
    soundings, clay = over_clay(system, 1, (1, 20), lambda easting: 1.0 * (easting > 280))
    return clay, *with_polarisation(system, soundings, THICKNESS)


def test_negative_decays_are_fitted_and_the_ground_beneath_is_found(patch):
    clay, plain, task, outcome = patch
    solution = outcome.solution
    assert set(range(8, 20)) <= set(solution.row) and {0, 1, 2} <= set(plain.solution.row)
    assert (solution.used[-1] & (task.soundings.data[-1] < 0)).sum() > 8
    assert np.median(solution.residual) < 1.2
    assert np.median(clay.errors_beneath(solution.resistivity, THICKNESS, solution.row)) < 1.5
    chargeability = chargeability_of(solution.values)
    assert chargeability[-1].max() > 0.4 > 0.1 > chargeability[-1, -1]


def test_they_join_the_plain_models_marked_and_get_their_own_files(system, patch, tmp_path):
    _, plain, task, outcome = patch
    tasks, outcomes = (replace(task, polarised=False, around=None), task), (plain, outcome)
    each = [
        appraisal_of(t.pose(), Smooth(), o.solution) for t, o in zip(tasks, outcomes, strict=True)
    ]
    seen = each[1].doi_polarisation
    assert (seen[-5:] > 10).all() and (seen <= each[1].doi_standard).all()
    trust = Appraisal.concatenate(each)
    survey = (system, task.soundings)
    model_set = model_set_of(
        "smooth", *survey, outcomes, trust.take(np.argsort(trust.row)), np.zeros(20)
    )
    assert list(model_set.only(polarised=False).models.record - 1) == list(plain.solution.row)
    fates = [FATES[fate] for fate in fates_of(task.soundings, model_set.models)]
    assert (fates[0], fates[-1]) == ("Inverted", "Inverted with IP")
    assert fates[-1] not in fate_colours(replace(model_set.models, polarised=None))
    shown = files.as_chargeability(model_set).models.resistivity
    assert np.isnan(shown[0]).all()
    np.testing.assert_allclose(shown[-1], 1000 * chargeability_of(outcome.solution.values)[-1])
    means = files.interval_means(
        files.as_chargeability(model_set), files.intervals_between(Maps().depths), "vertical"
    )
    assert np.isnan(means[0]).all() and means[-1, 1] > 200 and np.isnan(means[-1, -1])
    survey, own = (
        Identity(name="Clay", crs="EPSG:2193", release="V1"),
        model_set.only(polarised=True),
    )
    files.write_polarised_models(own, task.soundings, survey, deliver_in(tmp_path))
    with (tmp_path / "results/polarisation/Clay_V1_smooth.csv").open() as file:
        written = [row["CHARGEABILITY"] for row in csv.DictReader(file) if row["RECORD"] == "20"]
    np.testing.assert_allclose([*map(float, written)], shown[-1], rtol=1e-5)


def test_the_qc_rounds_fit_them_and_cull_a_bad_gate(system, patch):
    soundings, gate = patch[2].soundings, system.columns["LM"].start + 12
    data = soundings.data.copy()
    data[15, gate] *= 1.5
    lci = Lci(system, THICKNESS, Common(), Smooth())
    checked, rounds, fit = quality_rounds(replace(soundings, data=data), lci, QualityControl())
    assert soundings.cull[15, gate] in WITH_IP and checked.cull[15, gate] == Reason.QC_OUTLIER
    assert rounds.residual[15, 0] > 1.5 > fit.residual.max()
    assert np.array_equal(with_ip(checked), with_ip(soundings))


def test_a_tile_of_them_gives_the_models_of_the_whole(patch):
    *_, task, whole = patch
    problem, tile = pose_tile(task, Tiling(tiles=2, overlap=120), 0)
    assert 0 < len(problem.rows) < len(task.rows)
    own = solve(problem, Smooth()).solution.take(tile.core)
    theirs = whole.solution.take(np.isin(whole.solution.row, own.row))
    error = np.sqrt(np.mean(np.log10(own.resistivity / theirs.resistivity) ** 2))
    assert measured("tile against whole, with IP", error) < 0.05


def test_few_layers_find_the_clay_and_its_chargeability(system):
    soundings, clay = over_clay(system, 1, LINE)
    _, task, smooth = with_polarisation(system, soundings, THICKNESS)
    sharp = invert(task, Sharp(), smooth.solution.as_start(12)).solution
    doi, layered = depths_seen(task.pose(), sharp.values)["doi_standard"], Layered()
    problem = replace(task, layered=layered).pose()
    found = invert_layered(problem, layered, sharp, doi).solution
    assert measured("residual of three layers with IP", np.median(found.residual)) < 1.2
    base = found.thickness.sum(axis=1) / (clay.cover + clay.thickness)
    assert measured("base of the clay over the true one", np.median(base)) == pytest.approx(
        1, abs=0.25
    )
    assert np.median(chargeability_of(found.values)[:, 1] - clay.chargeability) == pytest.approx(
        0, abs=0.15
    )
    assert all(
        np.isfinite(each).all() for each in appraisal_of(problem, layered, found).columns().values()
    )


@pytest.mark.parametrize(("times", "conflicts"), [(1, False), (0.1, True)])
def test_a_prior_that_reaches_only_them_is_tried(patch, times, conflicts):
    clay, _, task, _ = patch
    here = np.zeros(20)
    limits = Level(here + 50, 0.0, here), Level(here + 120, 0.0, here)
    remoteness = 1.0 * (np.arange(20) < 14)
    prior = body_prior("sand", times * clay.resistivity[2], 1.2, remoteness, limits, THICKNESS)
    with collecting(quietly=True) as notices:
        trial = try_prior(prior, Task(task.system, task.soundings, THICKNESS, Common()))
    assert trial.soundings == 6 and trial.residual_without < 1.3
    assert (trial.misfit > CONFLICT) == bool(notices) == conflicts


def test_an_inversion_that_is_cut_short_concerns_the_models(patch):
    task = replace(patch[2], settings=Common(max_iterations=1, tolerance=1e-9))
    with collecting(quietly=True) as notices:
        judge(invert(task, Smooth()), task)
    (notice,) = notices
    assert (
        notice.concern is Concern.MODELS and "models with IP was still improving" in notice.sentence
    )


@pytest.mark.parametrize("cause", [Reason.MANUAL, Reason.GIS, Reason.RAW_SIGN])
def test_two_soundings_that_are_removed_do_not_part_a_stretch(system, cause):
    soundings = over_clay(system, 1, (1, 20))[0]  # 700 m, of which each half is too short
    soundings.cull[9:11] = cause
    assert np.flatnonzero(~with_ip(classed(system, soundings, THICKNESS))).tolist() == [9, 10]


def test_short_stretches_far_apart_stay_plain_and_are_flagged_for_their_ip(system):
    soundings = over_clay(system, 1, (1, 24))[0]
    soundings.cull[6:18] = Reason.MANUAL
    task = Task(system, classed(system, soundings, THICKNESS), THICKNESS, Common())
    assert not with_ip(task.soundings).any()
    with collecting(quietly=True) as notices:
        judge(invert(task, Smooth()), task)
    assert "induced polarisation" in notices[-1].sentence and "min_length" in notices[-1].cure


def test_what_processing_culled_for_its_sign_comes_back_but_not_an_edit_or_a_wire(system):
    soundings = over_clay(system, 1, (1, 6))[0]  # too short to be found by itself
    cull = np.full_like(soundings.cull, Reason.IP)
    cull[1], cull[2, 30] = Reason.GIS, Reason.MANUAL
    found = classed(system, replace(soundings, cull=cull), THICKNESS)
    assert (found.cull[1] == Reason.GIS).all() and found.cull[2, 30] == Reason.MANUAL
    assert np.isfinite(found.polarised_start).all(axis=1).sum() == 5
    assert ((found.cull == Reason.IP_NEGATIVE) & (found.data < 0))[[0, 5]].sum() > 16
    assert not with_ip(classed(system, soundings, THICKNESS)).any()


def test_a_decay_that_is_only_steepened_is_flagged_unless_that_is_switched_off(system):
    soundings = over_clay(system, 2, LINE, floor=15.0)[0]
    assert not (soundings.data < -3 * soundings.std)[:, ~system.in_ramp].any()
    assert (classed(system, soundings, THICKNESS).cull == Reason.IP_STEEP).all()
    assert classed(system, soundings, THICKNESS, steepened=False).used.all()


@pytest.mark.parametrize("understated", [1.0, 2.0])
def test_ground_with_no_ip_gains_none_even_where_it_fits_poorly(system, understated):
    soundings = over_clay(system, 3, LINE, lambda easting: 0.0)[0]
    soundings = replace(soundings, std=soundings.std / understated)
    found = classed(system, soundings, THICKNESS)
    assert found.used.all() and np.array_equal(found.std, soundings.std)


def test_x_turns_negative_with_the_polarisation(system):
    forward = Forward(with_x(system), over_clay(system, 1, (1, 2))[0], np.array([20.0]))
    values = {"resistivity": [[30.0, 300.0]] * 2, "phase": [[0.005] * 2, [0.4] * 2]}
    values |= {"centre": [1e-3] * 2, "exponent": [0.6] * 2}
    late = forward.predict(slice(None), {n: np.array(v) for n, v in values.items()})[:, 47 + 30]
    assert late[0] * late[1] < 0


def test_a_line_of_the_second_of_two_systems_is_inverted_and_appraised(system):
    joint = join_systems([Member(system, (2,)), Member(system, (1,))])
    soundings = flown_systems(joint)[1].widen(over_clay(system, 1, LINE)[0], cull=Reason.MISSING)
    plain, task, outcome = with_polarisation(joint, soundings, THICKNESS)
    assert not len(plain.solution) and np.median(outcome.solution.residual) < 1.2
    appraisal = appraisal_of(task.pose(), Smooth(), outcome.solution)
    assert all(np.isfinite(values).all() for values in appraisal.columns().values())
