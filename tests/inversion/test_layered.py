"""Few-layer models, on synthetic earths."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

from aemcore import depth_of_investigation, forward
from aemcore.config.inversion import Common, Layered
from aemcore.inversion.diagnosis import judge_layered
from aemcore.inversion.layered import invert_layered
from aemcore.inversion.layered_appraisal import covariances
from aemcore.inversion.layered_problem import LayeredProblem
from aemcore.inversion.segmentation import segment
from aemcore.physics.response import modeller_for
from tests.support import random_earths as earths
from tests.support.measured import measured
from tests.support.surveys import blocky


@pytest.fixture(scope="module")
def clay(system, thickness):
    soundings, truth = earths.dipping_clay(system, seed=7, grid=(2, 24))
    return soundings, truth, earths.smooth_and_sharp(system, soundings, thickness)[1]


@pytest.fixture(scope="module")
def inverted(system, thickness, clay):
    return earths.few_layers(system, clay[0], thickness, clay[2])


def test_thickness_derivatives_match_finite_differences(system):
    random, step = np.random.default_rng(0), 1e-3
    resistivity = earths.log_uniform(random, [(0.5, 10_000)] * 4, 24)  # some on the dense grids
    thickness = earths.log_uniform(random, [(1, 150)] * 3, 24)
    altitude = random.uniform(25, 110, 24)
    values = modeller_for(system).respond(resistivity, thickness, altitude, True)
    worst = 0.0
    for own, rho, thick, height in zip(values, resistivity, thickness, altitude, strict=True):
        data, jacobian = forward(system, [rho], thick, [height], jacobian=True)
        # Not to the bit: BLAS may round a row by its place in the product, and these have fewer.
        assert_allclose(own[[0, 1, 2, 3, 4, -1]], np.vstack([data, jacobian[0].T]), rtol=1e-9)
        up, down = (
            np.vstack([forward(system, [rho], thick * each, [height]) for each in factors])
            for factors in np.exp([step * np.eye(3), -step * np.eye(3)])
        )
        error = own[5:-1] - (up - down) / (2 * step)
        worst = max(worst, np.max(np.abs(error) / np.abs(own[1:-1]).max(axis=0)))
    assert measured("thickness derivatives, of each gate's largest", worst) < 1e-3


def test_a_dipping_clay_is_found_with_honest_stds(system, thickness, clay, inverted):
    (_, truth, sharp), (_, outcome, appraisal) = clay, inverted
    error, in_stds = earths.depth_errors(outcome.solution, appraisal, truth)
    assert outcome.converged
    assert not outcome.solution.flagged.any()
    assert error[0] < 0.04
    assert np.all((in_stds > 1 / 1.5) & (in_stds < 1.5))
    doi = depth_of_investigation(system, sharp.resistivity, thickness, sharp.altitude, sharp.used)
    assert np.median(appraisal.doi_standard / doi[1]) == pytest.approx(1, abs=0.1)


def test_covariances_match_the_dense_posterior(inverted):
    problem, model = inverted[0], inverted[1].solution.model
    count, size = model.shape
    matrix = block_diag(*problem.untied(model, problem.misfit())[0]).reshape((count, size) * 2)
    links = (problem.graph.owners, problem.graph.neighbours, problem.ties.weights(model).lateral)
    for own, other, weights in zip(*links, strict=True):
        matrix[own, :, own] += np.diag(weights)
        matrix[own, :, other] -= np.diag(weights)
    dense = np.einsum(
        "ijik->ijk", np.linalg.inv(matrix.reshape(model.size, -1)).reshape(matrix.shape)
    )
    std = np.sqrt(np.einsum("ijj->ij", dense))
    error = (covariances(problem, model) - dense) / (std[:, :, None] * std[:, None])
    assert np.abs(error).max() < 0.1


def test_a_model_with_too_few_units_takes_its_neighbours_boundaries(thickness, inverted):
    links = inverted[0].ties.links
    count, tops = links.shape[0], np.cumsum(thickness)
    models = blocky(thickness, [100, 10, 300], np.tile(tops[[11, 19]], (count, 1)))
    models[5:9] = np.maximum(models[5:9], 100)  # no clay
    models[30:33] = 100  # nothing at all
    units = np.exp(segment(models, thickness, np.full(count, 300.0), links, 3, 10.0))
    assert_allclose(np.cumsum(units[:, 3:], axis=1), np.tile(tops[[11, 19]], (count, 1)))
    assert_allclose(units[[0, 6, 31], :3], [[100, 10, 300], [100, 100, 300], [100, 100, 100]])


@pytest.mark.parametrize(("layers", "warns"), [(2, True), (5, False)])
def test_only_too_few_layers_are_warned_of(system, thickness, clay, caplog, layers, warns):
    soundings, _, sharp = clay
    _, outcome, appraisal = earths.few_layers(system, soundings, thickness, sharp, layers)
    with caplog.at_level(logging.WARNING):
        judge_layered(outcome, soundings, Common(), sharp)
    assert ("inversion.layered.layers" in caplog.text) == warns
    assert all(np.isfinite(each).all() for each in appraisal.columns().values())


def test_a_lone_sounding_is_inverted(system, thickness, clay):
    soundings, truth, sharp = clay
    first = slice(1)
    _, outcome, _ = earths.few_layers(system, soundings.take(first), thickness, sharp.take(first))
    assert outcome.solution.thickness[0, 0] == pytest.approx(truth.boundaries[0, 0], rel=0.15)
    assert np.isfinite(outcome.total_residual)


def test_nonsense_is_flagged_and_a_resumed_run_ends_the_same(system, thickness, clay):
    soundings, sharp = (each.take(slice(12)) for each in clay[::2])
    data = soundings.data.copy()
    data[5, ::2] *= 3
    problem = LayeredProblem(system, replace(soundings, data=data), sharp.used, Common(), Layered())
    task, states = (problem, sharp, thickness, np.full(12, 300.0)), []
    whole = invert_layered(*task, after_iteration=states.append).solution
    assert np.flatnonzero(whole.flagged).tolist() == [5]
    assert_array_equal(invert_layered(*task, resume=states[0]).solution.model, whole.model)


def test_a_resistor_that_the_sharp_model_hides_is_found(system, thickness):
    soundings, truth = earths.section(system, "resistor", 2000)
    sharp = earths.smooth_and_sharp(system, soundings, thickness)[1]
    _, outcome, appraisal = earths.few_layers(system, soundings, thickness, sharp)
    assert earths.depth_errors(outcome.solution, appraisal, truth)[0][0] < 0.1
