"""A slice of benchmarks/earths.py, and the parts of the solver that it judges."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore.config.inversion import Common, Sharp, Smooth
from aemcore.inversion.constraints import prices
from aemcore.inversion.invert import invert, unfitted_over
from aemcore.inversion.solution import State
from aemcore.inversion.start import try_again
from aemcore.inversion.task import Task
from tests.support import random_earths as earths
from tests.support.measured import measured
from tests.support.surveys import blocky, flight_grid, fly


def test_lone_soundings_are_fitted_without_false_bodies(system, thickness):
    soundings, truth = earths.lone_soundings(system, "three layers", 600, seed=200)
    for models in earths.smooth_and_sharp(system, soundings, thickness):
        assert measured("over 2", np.mean(models.residual > 2)) <= 0.003
        false = earths.false_bodies(system, models, thickness, truth)
        assert measured("false bodies", false.mean()) <= 0.01


def test_sharp_beats_smooth_on_a_conductor_whose_boundaries_are_off_the_grid(system, thickness):
    for seed in range(200, 203):
        soundings, truth = earths.section(system, "conductor", seed, seed == 200, grid=(2, 30))
        smooth, sharp = earths.smooth_and_sharp(system, soundings, thickness)
        ratio = earths.errors(sharp, thickness, truth) / earths.errors(smooth, thickness, truth)
        assert measured("sharp over smooth", ratio[0]) < 2 / 3


@pytest.mark.parametrize("spatial", [True, False], ids=["SCI", "QC rounds"])
def test_a_stretch_that_is_stuck_in_a_false_conductor_is_freed(system, thickness, spatial):
    truth = blocky(thickness, [800, 1500], np.full((20, 1), 40.0))
    soundings = fly(system, *flight_grid(1, 20), truth, thickness)
    soundings.cull[:, system.columns["HM"]] = 1
    stuck = blocky(thickness, [800, 0.1], np.full((20, 1), 150.0))
    given = (system, soundings, thickness, Common())
    trapped = invert(Task(*given, spatial=spatial), Smooth(), start={"resistivity": stuck}).solution
    assert trapped.resistivity.min() < 30
    problem = Task(*given, spatial=spatial).pose()
    freed = try_again(problem, Smooth(), State.at(problem.parameters.model(trapped.values)))
    assert problem.parameters.values(freed.model)["resistivity"].min() > 300
    assert invert(Task(*given, spatial=spatial), Smooth()).solution.resistivity.min() > 300


def test_the_strength_follows_the_survey_unless_it_is_set(system, thickness):
    soundings, _ = earths.section(system, "conductor", 200, grid=(1, 30))
    found = []
    for overstated in (1.0, 5.0):
        given = (system, replace(soundings, std=overstated * soundings.std), thickness, Common())
        smooth = invert(Task(*given), Smooth()).solution
        sharp = invert(Task(*given), Sharp(), start=smooth.values)
        assert np.median(sharp.solution.residual) < 1.1 * np.median(smooth.residual)
        found.append(sharp.sharp.vertical_sharp)
    assert found[0] != found[1]
    fixed = invert(Task(*given), Sharp(vertical_sharp=200), start=smooth.values)
    assert fixed.sharp == Sharp(vertical_sharp=200, lateral_sharp=400)
    assert prices(fixed.sharp, 35) == (17, 1)


def test_unfitted_is_judged_against_the_survey():
    limits = [unfitted_over(np.full(3, median)) for median in (0.4, 1.2, 1.9)]
    assert limits == pytest.approx([3, 3.6, 5])
