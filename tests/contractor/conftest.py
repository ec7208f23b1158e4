import pytest

from aemcore.figures.label import SurveyLabel
from aemcore.pipeline.job import Job


@pytest.fixture(scope="session")
def label():
    return SurveyLabel("Tāmaki <b> $x$", "EPSG:2193", synthetic=True)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Call an action in a fresh folder, and return that folder."""

    def call(action, **arguments):
        folder = tmp_path_factory.mktemp(action.__name__)
        action(Job(folder, folder, 1), **arguments)
        return folder

    return call
