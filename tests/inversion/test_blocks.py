"""Any set of parameter blocks makes a problem: all of them at once, fewer, and a new one."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.inversion import Common, Layered, Layering, Smooth
from aemcore.inversion.appraisal import appraisal_of, posterior_std
from aemcore.inversion.graph import graph_of
from aemcore.inversion.instruments import Forward
from aemcore.inversion.invert import solve
from aemcore.inversion.minimise import Phase, descend
from aemcore.inversion.parameters import Block, Parameters, Ties, ground_blocks, layer_thickness
from aemcore.inversion.problem import Problem
from aemcore.inversion.task import Task
from aemcore.processing.reasons import Reason
from tests.support.measured import measured
from tests.support.surveys import blocky, flight_grid, fly, soundings_of, with_x

THICKNESS = layer_thickness(Layering(layers=12, first_thickness=3, last_depth=250))
EVERY_BLOCK = {
    "resistivity": [[90.0, 20.0, 300.0], [40.0, 200.0, 15.0]],
    "thickness": [[4.0, 20.0], [12.0, 35.0]],
    "phase": [[0.02, 0.3, 0.01], [0.1, 0.01, 0.2]],
    "centre": [6e-4, 2e-3],
    "exponent": [0.7, 0.45],
    "altitude": [33.0, 48.0],
    "pitch": [5.0, -2.0],
}


@pytest.mark.parametrize("polarised", [False, True])
def test_every_derivative_matches_finite_differences(system, polarised):
    system, values = with_x(system), {name: np.array(v) for name, v in EVERY_BLOCK.items()}
    ones = np.ones((2, len(system.gates)))
    cull = (ones * polarised * Reason.IP_NEGATIVE).astype(np.uint8)
    soundings = soundings_of(*flight_grid(1, 2), values["altitude"], 0 * ones, ones, cull)
    soundings = replace(soundings, pitch=np.array([7.0, -4.0]), roll=np.array([3.0, 9.0]))
    task = Task(system, soundings, THICKNESS, Common(x_component=True), layered=Layered())
    problem = replace(task, polarised=polarised).pose()
    parameters, misfit, everything = problem.parameters, problem.misfit(), slice(None)
    assert len(parameters.blocks) == (7 if polarised else 4)

    def errors(model):
        return misfit.errors(problem.forward.predict(everything, parameters.values(model)))

    model = parameters.model(values)
    jacobian = problem.jacobian(model, misfit, everything)[0]
    for column, step in enumerate(1e-4 * np.eye(parameters.size)):
        error = (errors(model - step) - errors(model + step)) / 2e-4 - jacobian[:, column]
        assert (np.abs(error) < 1e-3 * np.abs(jacobian).max(axis=1)).all()
        assert np.abs(error).max() < 1e-2 * np.abs(jacobian[:, column]).max()


@pytest.fixture(scope="module")
def soundings(system):
    truth = blocky(THICKNESS, [80, 15], np.full((12, 1), 30.0))
    return fly(system, *flight_grid(2, 6), truth, THICKNESS)


def posed(forward, *further):
    blocks = [*ground_blocks(len(THICKNESS) + 1, polarised=False), *further]
    table, settings = forward.soundings, Common()
    graph, rows = graph_of(table, settings), np.arange(len(table))
    return Problem(Parameters(blocks), forward, graph, table.used, settings, rows=rows)


def test_the_altitude_need_be_no_unknown(system, soundings):
    problem = posed(Forward(system, soundings, THICKNESS))
    solution = solve(problem, Smooth()).solution
    assert problem.parameters.size == len(THICKNESS) + 1
    assert np.array_equal(solution.altitude, soundings.altitude) and solution.residual.max() < 1.4
    appraisal = appraisal_of(problem, Smooth(), solution)
    assert not appraisal.altitude_std.any() and (appraisal.resistivity_std > 0).all()


class Towed(Forward):
    """Its receiver hangs lower than described, by the value `drop` in m."""

    def predict(self, rows, values):
        table, level = self.soundings.take(rows), np.zeros(len(values["drop"]))
        shift = np.outer(values["drop"], [0, 0, 1])
        moved = replace(table, pitch=level, roll=level, receiver_shift=shift)
        self.moved = Forward(self.system, moved, self.thickness)
        return self.moved.predict(slice(None), values)

    def differentiate(self, rows, values, allowed=None):
        lower = self.predict(rows, values | {"drop": values["drop"] + 0.01})
        self.predict(rows, values)
        data, derivatives = self.moved.differentiate(slice(None), values)
        return data, derivatives | {"drop": (lower - data)[:, None] / 0.01}


def test_a_receiver_s_offset_is_one_more_block(system, soundings):
    truth = {"resistivity": blocky(THICKNESS, [80, 15], np.full((12, 1), 30.0))}
    data = Towed(system, soundings, THICKNESS).predict(
        slice(None), truth | {"drop": np.full(12, 8.0)}
    )
    towed = Towed(system, replace(soundings, data=data, std=0.03 * np.abs(data)), THICKNESS)
    drop = Block(
        name="drop", logarithmic=False, scale=5.0, limits=(-5, 20), ties=Ties(1.2), is_ground=False
    )
    problem = posed(towed, drop.expecting(0.0, 20.0))
    start = problem.parameters.model({"resistivity": np.full((12, 12), 50.0), "drop": np.zeros(12)})
    model = descend(problem, [Phase(Smooth())], start)
    error = np.abs(problem.parameters.values(model)["drop"] - 8).max()
    std = drop.scale * posterior_std(problem, Smooth(), model)[:, -1]
    assert measured("error of the receiver's drop, m", error) < 2 * std.min() < 2
