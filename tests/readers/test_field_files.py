"""The real sample files, beside the programs that already read them."""

import json
import warnings

import numpy as np
import pytest

from aemcore.apps.commands import inspect
from aemcore.core.parquet import read_table
from aemcore.core.tables import Records
from aemcore.pipeline.plan import load_plan
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.mistakes import measurement_problems
from aemcore.readers.survey.loading import load_config
from aemcore.readers.tables.table_file import open_table
from aemcore.readers.text.rows import as_numbers
from aemcore.readers.workbench.models import read_models
from tests.support.stages import run_stage


def all_numbers(table):
    """Every column as read, with NaN for text."""
    (found, _), *rest = table.batches(set(range(table.layout.width)), set())
    assert not rest
    return {name: as_numbers(found[column])[0] for column, name in enumerate(table.names)}


def test_inspect_reads_every_sample_whole(field_data, capsys):
    paths = [path for path in (field_data / "formats").rglob("*.*") if path.is_file()]
    assert len(paths) >= 25
    for path in paths:
        inspect(path, as_json=True)
        described = json.loads(capsys.readouterr().out)
        if path.suffix in (".xyz", ".dat"):
            rows = [line for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
            assert described["records"] == len(rows)
        inspect(path)
        assert described["format"] in capsys.readouterr().out


def test_xyz_files_agree_with_libaarhusxyz(field_data):
    peer = pytest.importorskip("libaarhusxyz")
    paths = sorted((field_data / "formats").rglob("*.xyz"))
    assert len(paths) == 19
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            theirs = peer.parse(str(path))
        table = open_table(path)
        ours = np.column_stack(list(all_numbers(table).values()))
        ours = ours[:, [name.lower() not in ("date", "time") for name in table.names]]
        frames = [theirs["flightlines"].drop(columns=["date", "time"], errors="ignore")]
        cells = np.hstack([f.to_numpy(str) for f in [*frames, *theirs["layer_data"].values()]])
        values = np.char.rstrip(cells, ",").astype(float)  # it leaves commas in the 6.7 files
        # They regroup the columns, so each row is compared as a set of values.
        ours, values = (np.where(np.isin(v, [9999, -9999.99]), np.nan, v) for v in (ours, values))
        np.testing.assert_allclose(np.sort(ours), np.sort(values), rtol=1e-12, err_msg=path.name)


def test_gdf2_agrees_with_aseg_gdf2(field_data):
    peer = pytest.importorskip("aseg_gdf2")
    path = field_data / "formats" / "gdf2" / "Mugrave_WB_MGA52.dat"
    theirs, table = peer.read(str(path)).df(), open_table(path)
    assert list(theirs.columns) == list(table.names)
    ours = table.read({"all": range(table.layout.width)}, {}).numbers["all"]
    np.testing.assert_allclose(ours, theirs.to_numpy(float), rtol=1e-12)


def test_the_wisconsin_models(field_data):
    model_set = read_models(field_data / "wisconsin" / "workbench_models.csv")
    assert model_set.models.resistivity.shape == (1313, 40)
    assert model_set.tops[[1, -1]] == pytest.approx([0.75, 275], abs=0.1)


@pytest.mark.parametrize(
    ("survey", "shape"),
    [("bookpurnong", (5611, 24)), ("darling", (1994, 41)), ("wisconsin", (1325, 49))],
)
def test_the_real_surveys_import_without_a_warning(field_data, tmp_path, caplog, survey, shape):
    stage = load_plan(load_config(field_data / survey / "survey.yaml")).stage("import")
    records = read_table(Records, run_stage(stage, tmp_path) / "records.parquet")
    assert records.data.shape == shape
    assert all((np.diff(records.time[rows]) > 0).all() for _, rows in records.lines())
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


WRONG_ALTITUDES = {
    "above sea level": lambda height, ground: {"altitude": height + ground},
    "in feet": lambda height, ground: {"altitude": height / 0.3048},
    "the elevation": lambda height, ground: {"altitude": ground},
    "swapped": lambda height, ground: {"altitude": ground, "elevation": height},
}


@pytest.mark.parametrize("survey", ["bookpurnong", "darling", "wisconsin"])
def test_wrong_altitudes_are_refused_on_the_real_surveys(field_data, caplog, survey):
    config = load_config(field_data / survey / "survey.yaml")
    opened = OpenDelivery(config.data.delivery(), config.system, config.survey.crs)
    fields = opened.read()[0].columns()
    gps = fields.pop("gps_elevation", None)  # it would give the answer away

    def problems(fields):
        return " ".join(map(" ".join, measurement_problems(fields, opened.system)))

    for start in range(0, len(fields["line"]), 200):
        assert not problems({role: v[start : start + 1200] for role, v in fields.items()})
    assert not caplog.records
    for name, mistake in WRONG_ALTITUDES.items():
        wrong = mistake(fields["altitude"], fields["elevation"])
        assert "altitude" in problems(fields | wrong), name
    if gps is not None:
        problems(fields | {"altitude": gps})
        assert "better once the elevation is taken" in caplog.text
