from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist

from aemcore.core.errors import InputError
from aemcore.gridding.interpolation import cover, curve_slices, krige_slices
from aemcore.gridding.kriging import fit_variogram, krige, neighbours, semivariance_at
from aemcore.gridding.slices import Interval, Variogram
from aemcore.products.slices.pictures import smoothed

ORIGIN = np.array([1.9e6, 5.57e6])


def flight_lines(rng, lines=5, along=80):
    line, step = np.divmod(np.arange(lines * along), along)
    return ORIGIN + np.column_stack([10.0 * step, 170.0 * line]) + rng.normal(0, 1, (len(line), 2))


@pytest.mark.parametrize(
    ("model", "ratio"),
    [
        (Variogram(0.3, 900, 0.02), 1),
        (Variogram(2.0, 8000, 2e-5), 1),
        (Variogram(0.3, 900, 0.002, roundness=1), 4),
        (Variogram(0.3, 900, 0.002, roundness=0.4), 2),
    ],
)
def test_matches_pykrige_given_the_same_neighbours(model, ratio):
    rng = np.random.default_rng(1)
    points = flight_lines(rng)
    points[1::9] = points[:-1:9]  # coincident soundings
    fields = rng.normal(2, 0.5, (2, len(points)))
    fields[1, rng.random(len(points)) < 0.6] = np.nan
    nodes = np.vstack([ORIGIN + rng.uniform(-100, 800, (25, 2)), points[:3]])
    angle = 25  # degrees from east
    grain = (ratio - 1) / (ratio + 1) * np.exp(2j * np.radians(angle))
    grain = np.full((2, len(nodes), 2), [grain.real, grain.imag])
    # PyKrige's range is that along the angle, and ours the geometric mean of the two.
    along = replace(model, range=model.range * np.sqrt(ratio))
    given = {
        "variogram_model": "custom" if model.roundness else "exponential",
        "variogram_parameters": list(astuple(along))
        if model.roundness
        else {"psill": along.partial_sill, "range": along.range, "nugget": along.nugget},
        "variogram_function": lambda numbers, lags: semivariance_at(Variogram(*numbers), lags),
        "anisotropy_scaling": ratio,
        "anisotropy_angle": angle,
    }
    kriged = krige(points, fields, [model] * 2, nodes, 400, grain)
    for values, *ours in zip(fields, *kriged, strict=True):
        known = np.flatnonzero(np.isfinite(values))
        for k, rows in enumerate(neighbours(points[known], nodes, 400)):
            x, y = points[known[rows]].T
            peer = OrdinaryKriging(x, y, values[known[rows]], exact_values=False, **given)
            expected = np.ravel(peer.execute("points", nodes[k, :1], nodes[k, 1:]))
            np.testing.assert_allclose([ours[0][k], ours[1][k]], expected, rtol=0, atol=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 150), st.floats(5, 3000))
def test_search_finds_the_two_nearest_of_each_octant(seed, count, radius):
    rng = np.random.default_rng(seed)
    points, nodes = rng.uniform(0, 1000, (count, 2)), rng.uniform(-1000, 2000, (8, 2))
    for node, found in zip(nodes, neighbours(points, nodes, radius), strict=True):
        offsets = (points - node) @ [1, 1j]
        octant = np.angle(offsets) // (np.pi / 4)
        within = [row for row in np.argsort(abs(offsets)) if abs(offsets[row]) <= radius]
        expected = [r for o in range(-4, 4) for r in [r for r in within if octant[r] == o][:2]]
        assert sorted(found) == sorted(expected)


def test_search_reaches_across_lines():
    points = flight_lines(np.random.default_rng(2))
    (rows,) = neighbours(points, ORIGIN + np.array([[400, 345]]), 400)
    assert {1, 2, 3} <= set(rows // 80)


def test_variogram_of_a_field_with_a_known_one():
    rng = np.random.default_rng(3)
    points = flight_lines(rng, lines=10, along=150)
    covariance = 0.5 * np.exp(-3 * cdist(points, points) / 250) + 0.1 * np.eye(len(points))
    fields = np.linalg.cholesky(covariance) @ rng.normal(size=(len(points), 12))
    fits = [astuple(fit_variogram(points, field, 800)) for field in fields.T]
    *sizes, roundness = np.median(fits, axis=0)
    assert sizes == pytest.approx((0.5, 250, 0.1), rel=0.2) and roundness < 0.2


@pytest.mark.parametrize(
    "points",
    [[(5, 5)], [(5, 5)] * 30, [(10 * k, 0) for k in range(50)], [(0, 0), (3000, 2000)]],
    ids=["one sounding", "one place", "one straight line", "far apart"],
)
def test_degenerate_surveys_fill_exactly_the_nodes_in_reach(points):
    points = ORIGIN + points
    varied = np.random.default_rng(4).uniform(10, 20, len(points))
    means = np.column_stack([np.full(len(points), 30.0), varied * np.nan, varied])
    coverage = cover(*points.T, cell_size=40, radius=200)
    uniform, blank, other = krige_slices(coverage, [Interval(0, 5)] * 3, means)
    nodes = np.stack(np.meshgrid(uniform.grid.easting, uniform.grid.northing), axis=-1)
    near = (cdist(nodes.reshape(-1, 2), points).min(axis=1) <= 200).reshape(uniform.grid.shape)
    np.testing.assert_allclose(uniform.resistivity, np.where(near, 30, np.nan), rtol=1e-6)
    assert np.isnan(blank.resistivity).all() and (blank.soundings, blank.variogram) == (0, None)
    assert (abs(other.resistivity[near] - 15) < 6).all() and (other.variance[near] > 0).all()


@pytest.mark.parametrize("method", [krige_slices, curve_slices])
def test_a_cell_is_blank_where_its_nearest_sounding_is(method):
    rng = np.random.default_rng(5)
    points = flight_lines(rng)
    means = np.where(rng.random(len(points)) < 0.3, rng.uniform(10, 20, len(points)), np.nan)
    (one,) = method(cover(*points.T, 40, 400), [Interval(0, 5)], means[:, None])
    nodes = np.stack(np.meshgrid(one.grid.easting, one.grid.northing), axis=-1).reshape(-1, 2)
    distances = cdist(nodes, points)
    seen = np.isfinite(means[distances.argmin(axis=1)]) & (distances.min(axis=1) <= 400)
    coloured = np.isfinite(one.resistivity)
    assert not coloured.ravel()[~seen].any() and coloured.sum() > 0.97 * seen.sum()
    assert np.isnan(one.variance[~coloured]).all()
    fine, image = smoothed(one.grid, one.resistivity)
    pixels = np.ones((fine.rows // one.grid.rows,) * 2, bool)
    np.testing.assert_array_equal(np.isfinite(image), np.kron(coloured, pixels))


def test_a_ridge_across_the_lines_is_no_string_of_beads():
    def ridge(places):
        return np.exp(-((((places - ORIGIN) @ [0.8, -0.6] - 150) / 70) ** 2))

    points = flight_lines(np.random.default_rng(6), lines=7, along=130)
    coverage = cover(*points.T, 20, 400)
    (one,) = krige_slices(coverage, [Interval(0, 5)], 10 ** ridge(points)[:, None])
    northing = coverage.nodes[:, 1] - ORIGIN[1]
    crest = (ridge(coverage.nodes) > 0.95) & (northing > 170) & (northing < 850)
    alike, _ = krige(points, ridge(points)[None], [one.variogram], coverage.nodes[crest], 400)
    assert alike.min() < 0.65 < 0.75 < np.log10(one.resistivity[coverage.reached][crest]).min()


def test_a_stray_position_does_not_exhaust_memory():
    with pytest.raises(InputError, match=r"maps\.cell_size"):
        cover(np.array([0.0, 1.9e6]), np.array([0.0, 5.6e6]), 40, 400)
