"""Few-layer models, on synthetic earths."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from aemcore import depth_of_investigation, forward
from aemcore.config.inversion import Common, Layered
from aemcore.inversion.appraisal import posterior_std
from aemcore.inversion.diagnosis import judge
from aemcore.inversion.layered import invert_layered, segment
from aemcore.inversion.priors import Guide, Level, body_prior, combined, surface_prior
from aemcore.inversion.task import Task
from aemcore.physics.response import modeller_for
from tests.support import guided_earths
from tests.support import random_earths as earths
from tests.support.measured import measured
from tests.support.surveys import Recorded, blocky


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


def test_the_stds_of_parameters_and_of_their_sums_match_the_dense_posterior(inverted):
    problem, factors = inverted[0], Layered()
    model = problem.parameters.model(inverted[1].solution.values)
    linear = problem.linearise(model, problem.misfit(), problem.constraints(factors), 0 * model)
    (count, size), unit = model.shape, np.eye(model.size).reshape(-1, *model.shape)
    inverse = [linear.equations.solve(each[:, None].copy(), 1e-9)[0][:, 0] for each in unit]
    dense = np.einsum("ijik->ijk", np.reshape(inverse, (count, size) * 2))
    sums = np.random.default_rng(0).normal(size=(count, 2, size))
    both = np.hstack([np.broadcast_to(np.eye(size), (count, size, size)), sums])
    expected = np.sqrt(np.einsum("inj,ijk,ink->in", both, dense, both))
    assert_allclose(posterior_std(problem, factors, model, sums), expected, rtol=0.05)


def test_the_equations_descend_the_objective_with_every_kind_of_guide(system, thickness):
    soundings, _ = guided_earths.hills(system, "conductor", 0, grid=(2, 3))
    random, layers = np.random.default_rng(0), len(thickness) + 1
    guide = Guide(
        ground=soundings.elevation,
        expected=random.normal(4, 1, (6, layers)),
        weight=random.uniform(0, 9, (6, layers)),
        surface=random.uniform(5, 90, (6, 2)),
        sureness=random.uniform(0, 1, (6, 2)),
    )
    problem = Task(system, soundings, thickness, Common(), layered=Layered(), guide=guide).pose()
    model = np.column_stack([random.normal(3.5, 0.4, (6, 5)), np.log(soundings.altitude) + 0.01])
    constraints, misfit = problem.constraints(Layered()), problem.misfit()
    misfit._weight[:] = 0
    descent = problem.linearise(model, misfit, constraints, 0 * model).descent

    def objective(model):
        return np.sum(constraints.costs(model) + problem.prior_costs(model))

    steps = 1e-6 * np.eye(model.size).reshape(-1, *model.shape)
    gradient = [(objective(model + step) - objective(model - step)) / 2e-6 for step in steps]
    assert_allclose(descent.ravel(), -np.array(gradient) / 2, rtol=1e-4, atol=1e-4)


def test_priors_move_what_the_data_hardly_see(system, thickness, clay, inverted):
    """The clay is taken to lie on 2,000 ohm m, and then to end 6 m deeper than it does."""
    (soundings, truth, sharp), free = clay, inverted[1].solution
    here = np.zeros(len(soundings))
    limits = Level(here + 120, 0.0, here), Level(here + np.inf, 0.0, here)
    body = body_prior("rock", 2000.0, 1.1, here, limits, thickness)
    base = truth.boundaries[:, 1] + 6
    surface = surface_prior("base", Level(base, 0.5, here), thickness)
    guides = (combined([each], len(here), len(thickness) + 1, None) for each in (body, surface))
    pulled, drawn = (
        earths.few_layers(system, soundings, thickness, sharp, guide=guide)[1].solution
        for guide in guides
    )
    assert np.median(free.resistivity[:, 2]) < 800 < 1500 < np.median(pulled.resistivity[:, 2])
    before, after = (np.median(np.abs(s.thickness.sum(axis=1) - base)) for s in (free, drawn))
    assert measured("base from its surface, with over without", after / before) < 0.5


def test_by_elevation_the_first_boundary_is_held_level(system, thickness):
    """The ties are tight: at the default factor the data alone place it."""
    soundings, truth = guided_earths.hills(system, "conductor", 200, grid=(2, 30))
    tight = Layered(lateral_thickness=1.05)
    sharp = earths.smooth_and_sharp(system, soundings, thickness)[1]
    level, draped = (
        earths.few_layers(system, soundings, thickness, sharp, tight, guide=guide)[1].solution
        for guide in (Guide(ground=soundings.elevation), Guide())
    )
    errors = [
        np.linalg.norm(each.thickness[:, 0] - truth.boundaries[:, 0]) for each in (level, draped)
    ]
    assert measured("error of the boundary by elevation, over by depth", np.divide(*errors)) < 0.9


def test_a_model_with_too_few_units_takes_its_neighbours_boundaries(thickness, inverted):
    links = inverted[0].graph.matrix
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
    _, outcome, appraisal = earths.few_layers(
        system, soundings, thickness, sharp, Layered(layers=layers)
    )
    with caplog.at_level(logging.WARNING):
        judge(outcome, Task(system, soundings, thickness, Common(), layered=Layered()), [sharp])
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
    spoilt = Task(system, replace(soundings, data=data), thickness, Common(), layered=Layered())
    task, seen = (spoilt.pose(), Layered(), sharp, np.full(12, 300.0)), Recorded()
    whole = invert_layered(*task, seen).solution
    assert np.flatnonzero(whole.flagged).tolist() == [5]
    assert_equal(invert_layered(*task, Recorded(seen.states[0])).solution.values, whole.values)


def test_a_resistor_that_the_sharp_model_hides_is_found(system, thickness):
    soundings, truth = earths.section(system, "resistor", 2000)
    sharp = earths.smooth_and_sharp(system, soundings, thickness)[1]
    _, outcome, appraisal = earths.few_layers(system, soundings, thickness, sharp)
    assert earths.depth_errors(outcome.solution, appraisal, truth)[0][0] < 0.1
