import pytest

from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job
from tests.support.delivered import faults


@pytest.fixture(scope="session")
def label():
    return SurveyLabel("Tāmaki <b> $x$", "EPSG:2193", synthetic=True)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Call an action in a fresh folder, and return that folder. Its files must be declared."""

    def call(action, **arguments):
        folder = tmp_path_factory.mktemp(action.__name__)
        action(job := Job(folder, folder, 1), **arguments)
        assert faults(folder / "results", job.delivered) == []
        return folder

    return call
