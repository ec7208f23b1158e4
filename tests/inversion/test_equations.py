"""The matrix-free solver and the posterior, against dense linear algebra."""

import numpy as np
import pytest

from aemcore import forward
from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.inversion.appraisal import SAMPLE_RANGE, posterior_std
from aemcore.inversion.invert import invert
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.task import Task
from tests.support.measured import measured
from tests.support.surveys import blocky, flight_grid, fly

THICKNESS = layer_thickness(Layering(layers=16, first_thickness=3, last_depth=400))
SETTINGS = Common(altitude_std=2.0)


def dense_system(system, problem, model, factors):
    """The normal matrix and right-hand side, from one row for each datum, prior and constraint."""
    count, size = model.shape
    soundings, rows, errors = problem.soundings, [], []

    def add(entries, error):
        row = np.zeros((count, size))
        for index, value in entries:
            row[index] = value
        rows.append(row.ravel())
        errors.append(error)

    def constrain(first, second, std, price=None):
        x = model[first] - model[second]
        weight = 1 / std
        if price is not None:
            size = 0.25 / np.hypot(x, 0.2 * std) + 0.04
            weight = np.sqrt(price * (std / (x**2 + std**2)) ** 2 + size)
        add([(first, weight), (second, -weight)], -weight * x)

    sharp = isinstance(factors, Sharp)
    altitude = np.exp(model[:, -1])
    data, jacobian = forward(system, np.exp(model[:, :-1]), THICKNESS, altitude, jacobian=True)
    jacobian[:, :, -1] *= altitude[:, None]
    for i in range(count):
        for gate in np.flatnonzero(problem.used[i]):
            observed, std = soundings.data[i, gate], soundings.std[i, gate]
            weight = np.hypot(observed, 3 * std) / std
            error = np.arcsinh(observed / (3 * std)) - np.arcsinh(data[i, gate] / (3 * std))
            add(
                [(i, weight * jacobian[i, gate] / np.hypot(data[i, gate], 3 * std))], weight * error
            )
        weight = soundings.altitude[i] / SETTINGS.altitude_std
        add([((i, -1), weight)], weight * np.log(soundings.altitude[i] / altitude[i]))
        for layer, value in enumerate(model[i, :-1]):
            if beyond := value - np.clip(value, np.log(1), np.log(3000)):
                add([((i, layer), np.sqrt(0.15))], -np.sqrt(0.15) * beyond)
        for layer in range(size - 2):
            constrain((i, layer), (i, layer + 1), np.log(factors.vertical), 7.5 if sharp else None)
    for i, j in zip(problem.graph.owners, problem.graph.neighbours, strict=True):
        if i < j:
            apart = np.hypot(
                *(np.diff(v[[i, j]])[0] for v in (soundings.easting, soundings.northing))
            )
            scale = max(apart / 37, 1) ** 0.75
            for layer in range(size - 1):
                std = np.log(1 + (factors.lateral - 1) * scale)
                constrain((i, layer), (j, layer), std, 1.0 if sharp else None)
            if j == i + 1 and soundings.line[i] == soundings.line[j]:
                constrain((i, -1), (j, -1), np.log(1 + 0.5 * scale))
    design = np.array(rows)
    return design.T @ design, design.T @ np.array(errors)


@pytest.fixture(
    scope="module", params=[Smooth(), Sharp(vertical_sharp=200)], ids=["smooth", "sharp"]
)
def case(request, system):
    line, easting, northing = flight_grid(4, 10, spacing=120.0)
    truth = blocky(
        THICKNESS, [120, 15, 200], np.column_stack([15 + easting / 30, 80 + northing / 9])
    )
    soundings = fly(system, line, easting, northing, truth, THICKNESS)
    soundings.cull[::3, system.columns["HM"]] = 1  # so that neighbours differ in what they resolve
    given = (system, soundings, THICKNESS, SETTINGS)
    problem = Task(*given).pose()
    start = invert(Task(*given), Smooth()).solution.values
    model = problem.parameters.model(invert(Task(*given), request.param, start).solution.values)
    return problem, request.param, model, *dense_system(system, problem, model, request.param)


def test_the_cg_step_equals_a_dense_solve(case):
    problem, factors, model, matrix, right = case
    damping = np.full(model.shape, 0.1)
    linear = problem.linearise(model, problem.misfit(), problem.constraints(factors), damping)
    step, steps = linear.equations.solve(linear.descent[:, None], 1e-10)
    expected = np.linalg.solve(matrix + 0.1 * np.eye(len(matrix)), right)
    assert steps > 1
    np.testing.assert_allclose(step.ravel(), expected, atol=1e-6 * np.abs(expected).max())


def test_a_trial_is_modelled_once_and_only_where_it_has_moved(case, monkeypatch):
    problem, factors, model, *_ = case
    given = (problem.constraints(factors), np.ones(model.shape))
    trial = model + 0.1 * (np.arange(len(model)) % 8 == 3)[:, None]
    afresh = problem.linearise(trial, problem.misfit(), *given).descent
    expected = problem.forward.predict(slice(None), problem.parameters.values(trial))
    problem.predict(model, problem.misfit())
    instruments = problem.forward.instruments
    modelled, respond = [], instruments.respond
    monkeypatch.setattr(
        instruments,
        "respond",
        lambda rows, *earths: modelled.extend(rows) or respond(rows, *earths),
    )
    np.testing.assert_allclose(problem.predict(trial, problem.misfit()), expected, rtol=1e-8)
    assert np.array_equal(problem.linearise(trial, problem.misfit(), *given).descent, afresh)
    assert modelled == [3, 11, 19, 27, 35]
    problem.predict(trial, problem.misfit(error_floor=0.5))
    assert np.array_equal(problem.linearise(trial, problem.misfit(), *given).descent, afresh)


def test_the_stds_stay_close_with_the_few_samples_of_a_large_survey(case):
    problem, factors, model, matrix, _ = case
    found = posterior_std(problem, factors, model, samples=SAMPLE_RANGE[0]).ravel()
    error = found / np.sqrt(np.diag(np.linalg.inv(matrix))) - 1
    assert measured("worst STD error, fewest samples", np.abs(error).max()) < 0.2


def test_the_stds_are_those_of_the_dense_posterior(case):
    problem, factors, model, matrix, _ = case
    ratio = posterior_std(problem, factors, model).ravel() / np.sqrt(np.diag(np.linalg.inv(matrix)))
    assert measured("worst STD error", np.abs(ratio - 1).max()) < 0.2
    assert abs(ratio.mean() - 1) < 0.02


def test_the_stds_of_one_line_are_exact(system):
    line, easting, northing = flight_grid(1, 12)
    truth = blocky(THICKNESS, [50, 10], np.full((12, 1), 40.0))
    soundings = fly(system, line, easting, northing, truth, THICKNESS)
    problem = Task(system, soundings, THICKNESS, SETTINGS).pose()
    model = np.log(np.column_stack([truth, soundings.altitude]))
    matrix, _ = dense_system(system, problem, model, Smooth())
    found = posterior_std(problem, Smooth(), model).ravel()
    np.testing.assert_allclose(found, np.sqrt(np.diag(np.linalg.inv(matrix))), rtol=1e-4)
