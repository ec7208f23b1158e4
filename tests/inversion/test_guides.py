"""Priors and constraints by elevation in the solver, on synthetic surveys."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.inversion import Common, Layering, Sharp, Smooth, Tiling
from aemcore.inversion.appraisal import posterior_std
from aemcore.inversion.conflicts import CONFLICT, try_prior
from aemcore.inversion.invert import invert
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.priors import UNGUIDED, Guide, Level, body_prior, combined, surface_prior
from aemcore.inversion.task import Task
from aemcore.inversion.tiles import pose_tile
from tests.support import guided_earths as earths
from tests.support.measured import measured
from tests.support.random_earths import errors, section

FEW = layer_thickness(Layering(layers=8, first_thickness=6, last_depth=250))


@pytest.fixture(scope="module")
def posed(system):
    """Nine soundings under hills with every kind of guide, and a model of them."""
    soundings, _ = earths.hills(system, "conductor", 0, grid=(3, 3))
    random = np.random.default_rng(0)
    guide = Guide(
        ground=soundings.elevation,
        expected=random.normal(4, 1, (9, 8)),
        weight=random.uniform(0, 9, (9, 8)),
        freedom=random.uniform(0, 1, (9, 7)) ** 4,
    )
    problem = Task(system, soundings, FEW, Common(), guide=guide).pose()
    return problem, np.column_stack(
        [random.normal(4, 0.3, (9, 8)), np.log(soundings.altitude) + 0.01]
    )


def linearised(problem, model, factors, misfit):
    return problem.linearise(model, misfit, problem.constraints(factors), np.zeros(model.shape))


def without_data(problem):
    misfit = problem.misfit()
    misfit._weight[:] = 0
    return misfit


def slopes(function, model):
    """Central differences by each parameter."""
    steps = 1e-5 * np.eye(model.size).reshape(-1, *model.shape)
    return np.array([(function(model + step) - function(model - step)) / 2e-5 for step in steps])


@pytest.mark.parametrize("factors", [Smooth(), Sharp()], ids=["smooth", "sharp"])
def test_the_equations_descend_the_objective(posed, factors):
    problem, model = posed
    constraints = problem.constraints(factors)
    gradient = slopes(lambda m: np.sum(constraints.costs(m) + problem.prior_costs(m)), model)
    descent = linearised(problem, model, factors, without_data(problem)).descent
    np.testing.assert_allclose(descent.ravel(), -gradient / 2, atol=1e-5)


def test_steps_and_stds_are_those_of_the_dense_matrix(posed, monkeypatch):
    problem, model = posed
    misfit = without_data(problem)  # so that the objective is a parabola
    matrix = slopes(lambda m: -linearised(problem, m, Smooth(), misfit).descent.ravel(), model)
    linear = linearised(problem, model, Smooth(), misfit)
    step, steps = linear.equations.solve(linear.descent[:, None].copy(), 1e-10)
    assert steps > 1
    expected = np.linalg.solve(matrix, linear.descent.ravel())
    np.testing.assert_allclose(step.ravel(), expected, atol=1e-6)
    monkeypatch.setattr(problem, "misfit", lambda: misfit)
    found = posterior_std(problem, Smooth(), model).ravel()
    np.testing.assert_allclose(found, np.sqrt(np.diag(np.linalg.inv(matrix))), rtol=0.02)


def test_level_links_cost_nothing_over_flat_beds_and_are_the_usual_ones_on_a_plain(system, posed):
    soundings, model = posed[0].soundings.take(np.arange(2)), posed[1][:2].copy()

    def costs(ground):
        given = (system, soundings, np.full(7, 10.0), Common())
        problem = Task(*given, guide=Guide(ground=ground)).pose()
        return problem.constraints(Smooth(vertical=1e300)).costs(model)

    np.testing.assert_allclose(costs(np.full(2, 80.0)), costs(None))
    model[0, :-1], model[1, :-1] = [1, 1, 1, 5, 5, 2, 2, 2], [1, 5, 5, 2, 2, 2, 2, 2]
    model[:, -1] = 4
    assert costs(np.array([20.0, 0.0])).max() < 1e-3 < 100 < costs(np.array([0.0, 20.0])).min()


def test_tiles_and_second_tries_keep_each_sounding_s_guide(system, posed):
    problem, _ = posed
    task = Task(system, problem.soundings, FEW, Common(), guide=problem.guide)
    tile, _ = pose_tile(task, Tiling(tiles=2, overlap=10), 1)
    rows = tile.rows
    assert 0 < len(rows) < 9
    for part in (tile, problem.part(rows, problem.graph.among(rows))):
        for name, column in problem.guide.columns().items():
            np.testing.assert_array_equal(getattr(part.guide, name), column[rows])
    assert tile.links.levels


@pytest.mark.parametrize(("lateral", "limit"), [(1.3, 0.85), (1.1, 2 / 3)])
def test_constraints_by_elevation_recover_flat_beds(system, thickness, lateral, limit):
    soundings, truth = earths.hills(system, "conductor", 100, cropping_out=True, grid=(2, 30))
    given = (system, soundings, thickness, Common())
    level, draped = (
        errors(
            invert(Task(*given, guide=guide), Smooth(lateral=lateral)).solution, thickness, truth
        )[0]
        for guide in (Guide(ground=soundings.elevation), UNGUIDED)
    )
    assert measured("error by elevation over that by depth", level / draped) < limit


def test_logs_lower_the_smooth_error_at_bores_left_out(system, thickness):
    before, after = earths.errors_at_bores(system, "conductor", 100, thickness)[:, 0]
    assert measured("error with logs over that without", after / before) < 0.9


def test_a_log_fades_and_holds_at_equal_elevations(system, thickness, caplog):
    soundings, truth = earths.hills(system, "conductor", 0, grid=(1, 30))
    hole = earths.borehole(soundings, truth, 0, np.random.default_rng(0))
    prior = earths.prior_of(hole, soundings, thickness, soundings.elevation)
    assert prior.rows.tolist() == list(range(14))  # those within 500 m
    assert prior.strength[0] == pytest.approx(np.log(1.5) ** -2)
    assert (np.diff(prior.strength) < 0).all()
    assert prior.strength[-1] < 0.01
    depths = np.cumsum([0, *thickness[:-1]])[:, None] + np.outer(thickness, np.linspace(0, 1, 50))
    true = -np.log(np.mean(1 / truth.at(depths.ravel()).reshape(30, -1, 50), axis=2))[prior.rows]
    off = np.abs(prior.guide.expected[:, :-1] - true)[prior.guide.weight[:, :-1] > 0]
    assert off.max() < 0.6  # four times the log's noise
    assert not caplog.text
    in_other_datum = replace(hole, elevation=hole.elevation + 25)
    hung = earths.prior_of(in_other_datum, soundings, thickness, soundings.elevation)
    np.testing.assert_allclose(hung.guide.expected, prior.guide.expected)
    assert "vertical datum" in caplog.text


@pytest.mark.parametrize("fault", [{}, {"times": 3}, {"deeper": 3.28}])
def test_a_wrong_log_shows_as_a_misfit_and_a_warning(system, thickness, fault, caplog):
    soundings, truth = section(system, "conductor", 100, grid=(1, 20))
    hole = earths.borehole(soundings, truth, 9, np.random.default_rng(0), **fault)
    prior = earths.prior_of(hole, soundings, thickness)
    trial = try_prior(prior, Task(system, soundings, thickness, Common()))
    assert (trial.misfit > CONFLICT) == ("the prior 'B9'" in caplog.text) == bool(fault)


def test_a_freed_surface_lowers_the_error_around_it(system, thickness, caplog):
    soundings, truth = section(system, "conductor", 100, grid=(1, 12))
    depth, known = truth.boundaries[:, 0], np.zeros(12)
    right, wrong = (
        surface_prior("clay", Level(d, 1.0, known), thickness) for d in (depth, depth / 3)
    )
    given = (system, soundings, thickness, Common())
    freed, plain = (
        invert(Task(*given, guide=guide), Smooth()).solution
        for guide in (combined([right], 12, len(thickness) + 1, None), UNGUIDED)
    )
    shallow = (errors(each, thickness, truth, depth.min() + 10)[0] for each in (freed, plain))
    assert measured("error with a freed surface over that without", np.divide(*shallow)) < 0.75
    assert try_prior(right, Task(*given)).misfit < CONFLICT < try_prior(wrong, Task(*given)).misfit
    assert caplog.text.count("no boundary there") == 1


def test_a_known_resistivity_leaves_out_the_layers_that_its_bottom_may_cut():
    here, thickness = np.zeros(1), np.full(9, 2.0)
    limits = Level(here, 0.0, here), Level(here + 11, 1.0, here)
    weight = body_prior("sea", 0.25, 1.1, here, limits, thickness).guide.weight[0]
    np.testing.assert_allclose(weight[:3], np.log(1.1) ** -2, rtol=1e-3)
    assert weight[4] < weight[0] / 10
    assert not weight[5:].any()
