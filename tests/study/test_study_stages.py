import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pydantic import ValidationError

from aemcore.config.study import Study
from aemcore.config.survey import Config
from aemcore.core.errors import InputError
from aemcore.core.parquet import write_record, write_table
from aemcore.core.stored import read_soundings
from aemcore.pipeline.job import Job
from aemcore.pipeline.plan import load_plan
from aemcore.pipeline.stage import Recipes, with_upstream
from aemcore.pipeline.store import Store
from tests.support.stages import run_stage
from tests.support.studies import DEFAULTS, KnownSurvey
from workflow.scripts.select_soundings import select_soundings
from workflow.scripts.withhold_data import withhold_data

NAME = "A <b> & $x$"


def configure(**sections):
    survey = {"name": NAME, "crs": "EPSG:2193", "release": "V1"}
    return Config.model_validate({"survey": survey, "data": {"files": __file__}} | sections)


def digests(config, target):
    recipes = Recipes(Store(Path()), str)
    stages = with_upstream(load_plan(config).asked_for(target))
    return [(stage.script.stem, recipes.digest(stage)) for stage in stages]


def study_digests(config):
    return set(digests(config, "study"))


def main_digest(config):
    return digests(config, "sci_smooth")[-1]


@pytest.fixture(scope="module")
def entry(system, tmp_path_factory):
    """Three lines: the second flown westwards, with a gap, and the survey without elevations."""
    table = KnownSurvey.over(system, "valley", 0, lines=3, per_line=14).soundings
    table = table.take(np.r_[0:14, 27:13:-1, 28:42])
    table = replace(table, elevation=np.full(len(table), np.nan))
    table.cull[[0, 17, 18, 19]] = 1
    table.cull[:, -1] = 1
    folder = tmp_path_factory.mktemp("soundings")
    write_record(system, folder / "system.json")
    write_table(table, folder / "soundings.parquet")
    return folder


def run_study(config, entry, folder):
    """Call every planned script as its job would, and return the published files by name."""
    shutil.copytree(entry, folder / "soundings")
    run_stage(load_plan(config).stage("study_page"), folder)
    return {path.name: path for path in folder.glob("*/results/study/*")}


def test_the_study_publishes_its_table_page_and_advice(entry, tmp_path):
    files = run_study(configure(study={"section_line": 2}), entry, tmp_path)
    table = pd.read_csv(files["lcurve.csv"])
    assert [*table][:5] == ["vertical", "lateral", "misfit", "roughness", "held_out_misfit"]
    assert len(table) == 9
    assert table.notna().all(axis=None)
    assert table.misfit.iloc[0] > table.misfit.iloc[-1]
    assert table.roughness.iloc[0] < table.roughness.iloc[-1]
    assert (table.held_out_gate_misfit > table.misfit).all()

    (chosen,) = table[table.recommended == 1].itertuples()
    pasted = configure(**yaml.safe_load(files["recommended.yaml"].read_text())).inversion.smooth
    assert (pasted.vertical, pasted.lateral) == (chosen.vertical, chosen.lateral)

    gates = pd.read_csv(files["gates.csv"])
    assert len(gates) == 9 * 47
    assert (gates.bias.isna() == (gates["count"] == 0)).all()

    page = files["index.html"].read_text()
    assert set(re.findall(r'src="([^"]+)"', page)) == {n for n in files if n.endswith(".png")}
    assert f"vertical: {chosen.vertical}, lateral: {chosen.lateral}" in page
    assert NAME not in page
    assert not re.search(r"\bnan\b", page)


def test_one_setting_on_one_line_is_a_study_too(entry, tmp_path, caplog):
    study = {"vertical": [2], "lateral": [1.3], "area": [[-50, -50], [900, -50], [0, 150]]}
    files = run_study(configure(study=study | {"section_line": 3}), entry, tmp_path)
    page = files["index.html"].read_text()
    assert "13 soundings on 1 line)" in page
    assert "has no corner" in page
    assert "Line 3 has no model" in caplog.text


@pytest.mark.parametrize("compute", [{}, {"tiles": 2}])
def test_taking_any_setting_reuses_its_inversion_and_keeps_the_study(compute):
    before = study_digests(configure(compute=compute))
    for factors in Study().grid():
        config = configure(compute=compute, inversion={"smooth": dict(factors)})
        assert main_digest(config) in before
        assert study_digests(config) == before
    untried = configure(compute=compute, inversion={"smooth": {"vertical": 2.1}})
    assert main_digest(untried) not in before


def test_taking_a_setting_leaves_the_processed_data_as_they_are():
    taken = main_digest(configure(inversion={"smooth": {"vertical": 3, "lateral": 2}}))
    assert taken == digests(configure(), "sci_smooth_study_v3p0_l2p0")[-1]


def test_a_wider_grid_inverts_only_the_new_settings():
    wider = study_digests(configure(study={"lateral": [1.03, 1.1, 1.3, 2]}))
    new = [name for name, _ in wider - study_digests(configure())]
    assert new.count("invert_survey") == 2 * 3


def test_part_of_a_survey_does_not_stand_in_for_the_whole():
    config = configure(study={"lines": [1]})
    assert main_digest(config) not in study_digests(config)


def test_lines_and_area_both_apply(entry, tmp_path):
    area = ((-20, -50), (200, -50), (200, 300), (-20, 300))
    select_soundings(Job(tmp_path, tmp_path, 1), soundings=entry, lines=[2, 3], area=area)
    assert read_soundings(tmp_path).line.tolist() == [2] * 6
    with pytest.raises(InputError, match=r"at least 9 soundings .* has 6"):
        withhold_data(Job(tmp_path, tmp_path, 1), soundings=tmp_path, settings=DEFAULTS)


@pytest.mark.parametrize(
    ("lines", "area", "message"),
    [
        ([1, 7], None, "names 7, but"),
        ([], ((0, 900), (9, 900), (9, 990)), "holds none of the soundings"),
        ([], ((0, 0), (99, 99), (0, 99), (99, 0)), "crosses itself"),
    ],
)
def test_a_wrong_selection_is_refused(entry, tmp_path, lines, area, message):
    with pytest.raises(InputError, match=message):
        select_soundings(Job(tmp_path, tmp_path, 1), soundings=entry, lines=lines, area=area)


@pytest.mark.parametrize(
    "study",
    [
        {"vertical": []},
        {"vertical": [2, 2.0]},
        {"lateral": [1.0]},
        {"conductive_start": 500},
        {"lines": [1], "section_line": 2},
    ],
)
def test_wrong_settings_are_refused(study):
    with pytest.raises(ValidationError):
        Study(**study)
