"""Single precision keeps within its own bound, and gives way where that is not enough."""

import numpy as np
import pytest

from aemcore.config.inversion import Layering
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.inversion.parameters import layer_thickness
from aemcore.physics.modeller import integrate, modeller_for
from tests.support.measured import measured

THICKNESS = layer_thickness(Layering())


def earths(seed, units, count=300):
    """Of 0.1 to 100,000 ohm m, flown at 6 to 400 m."""
    random = np.random.default_rng([seed, units])
    decades = random.uniform(-1, 5, (count, units))
    unit = np.sort(random.integers(0, units, (count, 35)), axis=1)
    altitude = np.exp(random.uniform(np.log(6), np.log(400), count))
    return 10 ** np.take_along_axis(decades, unit, axis=1), THICKNESS, altitude


@pytest.mark.parametrize("units", [1, 3, 35])
def test_the_data_lie_within_the_bound(system, units):
    modeller, (resistivity, _, altitude) = modeller_for(system), earths(5, units)
    exact = modeller.respond(resistivity, THICKNESS, altitude, False)[:, 0]
    given, bound = (1 / resistivity, THICKNESS), np.zeros(exact.shape)
    single = integrate(modeller.quadratures(*given, altitude), *given, True, bound)
    share = (np.abs(single[:, 0] - exact) / bound).max()
    measured(f"largest error over its bound, {units} units", share)
    assert 0.01 < share < 1


def test_what_is_allowed_decides_the_precision_of_each_sounding(system):
    instruments, given = Instruments(system), Scene(*earths(6, 3))
    exact = instruments.respond(slice(None), given, derivatives=True)
    found = instruments.respond(slice(None), given, True, lambda data: 1e-3 * np.abs(data))
    assert 0.1 < (found == exact).all(axis=(1, 2)).mean() < 0.9
    np.testing.assert_allclose(found[:, 0], exact[:, 0], rtol=1e-3)
    largest = np.abs(exact).max(axis=1, keepdims=True)
    assert (np.abs(found - exact) < 1e-2 * largest).all()
