import pytest

from aemcore.config.inversion import Layering
from aemcore.inversion.parameters import layer_thickness


@pytest.fixture(scope="session")
def thickness():
    return layer_thickness(Layering())
