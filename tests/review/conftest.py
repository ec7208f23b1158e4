import os
import shutil
from importlib.util import find_spec

import pytest
import yaml

from aemcore.apps.review.survey import open_survey
from aemcore.config.simulation import Simulation
from aemcore.core.project import project_folder
from aemcore.pipeline.job import Job
from tests.review.driver import chromium, serving
from tests.support.workflow import SETTINGS, Survey
from workflow.scripts.simulate import simulate


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def delivery(tmp_path_factory):
    """Two synthetic lines, and one coupling test that is so keen that it has a doubt on each."""
    folder = tmp_path_factory.mktemp("review")
    gex = folder / "system.gex"
    shutil.copy(project_folder() / "config/systems/skytem312_ruataniwha.gex", gex)
    simulation = Simulation(lines=2, line_length=1500, couplings=0.7)
    simulate(Job(folder, folder, 1), settings=simulation, gex=gex)
    off = dict.fromkeys(["capacitive", "slope", "power_line"]) | {"sign": False}
    layer = {"file": "true_installations.geojson", "name": "<b>Wires</b>", "colour": "navy"}
    settings = {key: SETTINGS[key] for key in ("system", "data", "model")} | {
        "survey": SETTINGS["survey"] | {"name": "Tāmaki <img src=x> {{ 7 }} $$x$$"},
        "processing": {"couplings": off | {"galvanic": 0.02}},
        "figures": {"geography": {"basemap": "dem.tif", "layers": [layer], "credit": "<b>DEM"}},
        "boreholes": {"files": ["collars.csv", "lithology.csv", "BH1.las"]},
        "qc": {"rounds": 1},
    }
    (folder / "survey.yaml").write_text(yaml.safe_dump(settings))
    return Survey(folder)


@pytest.fixture(scope="session")
def opened(delivery):
    return open_survey(delivery.folder / "survey.yaml", delivery.folder)


@pytest.fixture
def survey(opened):
    """The open survey, with no edits."""
    yield opened
    opened.edits_file.unlink(missing_ok=True)


@pytest.fixture(scope="session")
def address(delivery):
    require(find_spec("bokeh"), "Bokeh")
    with serving(delivery.folder / "survey.yaml", delivery.folder) as served:
        yield served


@pytest.fixture(scope="module")
def browser():
    require(shutil.which("chromium") and find_spec("playwright"), "Chromium or Playwright")
    with chromium() as started:
        yield started
