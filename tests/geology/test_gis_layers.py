"""GIS layers and clocks as they really come: each is used rightly, or warned of."""

import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pytest
import shapely

from aemcore.config.figures import MapLayer
from aemcore.core.notices import Concern
from aemcore.pipeline.hashing import hash_file, is_unchanged, signature
from aemcore.pipeline.stage import bundle
from aemcore.readers.gis.vectors import read_features, read_shapes, warn_if_astray
from aemcore.readers.tables.fields import read_fields
from aemcore.readers.tables.table_file import open_table

CRS, PLACE = "EPSG:2193", (1_900_000.0, 5_570_000.0)


def save(path, name="shed", crs=CRS, **options):
    layer = geopandas.GeoDataFrame({"name": [name]}, geometry=[shapely.Point(PLACE)], crs=CRS)
    layer.to_crs(crs).to_file(path, **options)
    return path


def test_every_part_of_a_dataset_is_an_input(tmp_path):
    table = save(tmp_path / "roads.tab")
    assert {*bundle(table)} == {*tmp_path.iterdir()} and len(bundle(table)) == 4


def test_an_edit_that_an_open_gis_has_saved_is_an_input(tmp_path):
    path = save(tmp_path / "roads.gpkg")
    with closing(sqlite3.connect(path)) as gis:
        gis.execute("pragma journal_mode=wal")
        gis.execute("select * from gpkg_contents")
        assert bundle(path) == [path]
        gis.executescript("delete from roads")
        assert [file.name for file in bundle(path)] == ["roads.gpkg", "roads.gpkg-wal"]
        assert not len(read_shapes(path, None, CRS))


@pytest.mark.parametrize(("away", "is_told"), [(500, False), (50_000, True)])
def test_a_layer_that_misses_the_survey_is_told_of(tmp_path, caplog, away, is_told):
    shapes = read_shapes(path := save(tmp_path / "roads.gpkg"), None, CRS)
    warn_if_astray(path, shapes, np.add([PLACE], away), 1000, Concern.MODELS)
    assert ("roads.gpkg: its nearest feature is 70.7 km" in caplog.text) == is_told


@pytest.mark.parametrize(
    ("crs", "is_told"),
    [("+proj=utm +zone=60 +south +ellps=intl", True), ("EPSG:27200", False), ("EPSG:4326", False)],
)
def test_a_datum_with_no_known_shift_is_told_of(tmp_path, caplog, crs, is_told):
    read_shapes(save(tmp_path / "sheds.shp", crs=crs), None, CRS)
    assert ("No shift is known from its datum" in caplog.text) == is_told


@pytest.mark.parametrize(("name", "encoding"), [("Ōtāne", "utf-8"), ("Brønderslev", "latin1")])
def test_labels_without_a_cpg_are_utf8_or_a_guess(tmp_path, caplog, name, encoding):
    path = save(tmp_path / "towns.shp", name, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert list(read_features(MapLayer(file=path, label="name"), CRS)[1]) == [name]
    assert ("is a guess" in caplog.text) == (encoding != "utf-8")


@pytest.mark.parametrize(("period", "gap"), [(604_800, 2), (86_400, 2), (86_400, 200)])
def test_a_clock_that_starts_again_amid_a_line_counts_on(tmp_path, period, gap):
    seconds = period + gap * np.arange(-2.5, 3)
    rows = "".join(f"1,{second % period},{row}\n" for row, second in enumerate(seconds))
    (tmp_path / "data.csv").write_text(f"line,seconds,x\n{rows}")
    fields = read_fields(open_table(tmp_path / "data.csv"), {"line": [0], "seconds": [1]})
    np.testing.assert_allclose(fields["time"], seconds)


def test_a_log_that_a_reader_only_touched_does_not_stop_the_run(tmp_path):
    (log := tmp_path / "roads.gpkg-wal").write_bytes(b"edit")
    (*rest, ctime), sha = signature(log), hash_file(log)
    assert is_unchanged(log, ([*rest, ctime - 1], sha))
    assert not is_unchanged(log, ([*rest, ctime - 1], "the hash of other bytes"))
