import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator

from aemcore.gridding.grid import Grid
from aemcore.gridding.interpolation import cover, curve_slices
from aemcore.gridding.minimum_curvature import minimum_curvature, sample_grid
from aemcore.gridding.slices import Interval

ORIGIN = np.array([[1.8e6], [5.4e6]])


def scattered(seed, count, size=2000):
    east, north = ORIGIN + np.random.default_rng(seed).uniform(0, size, (2, count))
    return Grid.around(east, north, 50.0, 250.0), east, north


@given(st.integers(0, 99), st.floats(-1, 1), st.floats(-1, 1))
def test_a_plane_is_reproduced_exactly(seed, a, b):
    grid, east, north = scattered(seed, 20, 600)

    def plane(x, y):
        return 7 + a * (x - ORIGIN[0]) + b * (y - ORIGIN[1])

    surface = minimum_curvature(grid, east, north, plane(east, north), 250.0)
    assert np.nanmax(np.abs(surface - plane(*np.meshgrid(grid.easting, grid.northing)))) < 1e-8


def test_it_honours_its_data_and_is_the_thin_plate_spline():
    """The spline is the closed form of the same minimum. The grid is large enough for multigrid."""
    east, north = ORIGIN + 400 * np.indices((12, 12)).reshape(2, -1)
    random = np.random.default_rng(1)
    east, north = (axis + random.uniform(-120, 120, 144) for axis in (east, north))
    values, grid = random.standard_normal(144), Grid.around(east, north, 50.0, 1000.0)
    surface = minimum_curvature(grid, east, north, values, 1000.0)
    assert sample_grid(grid, surface, east, north) == pytest.approx(values, abs=0.005)
    between = ORIGIN + random.uniform(200, 4200, (2, 500))
    spline = RBFInterpolator(np.column_stack([east, north]), values)(between.T)
    free = minimum_curvature(grid, east, north, values, 1000.0, fringe_tension=0.0)
    assert np.std(sample_grid(grid, free, *between) - spline) < 0.03


@pytest.mark.parametrize("count", [1, 2, 60])
def test_a_lone_straight_line_gives_a_tame_strip(count):
    east, north = ORIGIN + np.arange(count) * np.array([[60.0], [22.0]])
    values, grid = np.sin(np.arange(count) / 6), Grid.around(east, north, 50.0, 600.0)
    surface = minimum_curvature(grid, east, north, values, 250.0)
    assert np.nanmax(np.abs(surface)) < 2 and np.isnan(surface[0, 0])
    assert sample_grid(grid, surface, east, north) == pytest.approx(values, abs=0.03)


def test_slices_stay_within_their_data_and_may_be_blank():
    _, east, north = scattered(2, 200)
    means = np.column_stack([np.where(east > ORIGIN[0] + 1000, 10, 1000), np.full(200, np.nan)])
    intervals = [Interval(0, 5), Interval(5, 10)]
    filled, blank = curve_slices(cover(east, north, 50.0, 250.0), intervals, means)
    assert np.nanpercentile(filled.resistivity, [0, 100]) == pytest.approx([10, 1000], rel=1e-5)
    assert np.isnan(blank.resistivity).all() and (filled.soundings, blank.soundings) == (200, 0)


def test_tension_checks_the_leverage_of_two_flights_of_one_line():
    """They lie 15 m apart and differ by 3 m, a slope that would reach 50 m at the grid's edge."""
    along = np.tile(np.arange(0.0, 2000, 37), 2)
    second = np.arange(len(along)) >= len(along) / 2
    east, north = ORIGIN + np.array([along, 0.55 * along + 15 * second])
    grid = Grid.around(east, north, 50.0, 250.0)
    given = (grid, east, north, 3.0 * second - 1.5, 250.0)
    taut, free = minimum_curvature(*given), minimum_curvature(*given, fringe_tension=0.0)
    assert np.nanmax(np.abs(taut)) < np.nanmax(np.abs(free)) / 3
