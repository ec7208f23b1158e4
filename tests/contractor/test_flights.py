"""Flown against planned lines, and the flight diary, on synthetic paths."""

from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, MultiLineString, Point

from aemcore.config.contractor import PlannedLines
from aemcore.config.data import LineClasses
from aemcore.core.errors import InputError
from aemcore.core.tables import Records
from aemcore.products.contractor.flight_path import deliver_diary
from aemcore.products.contractor.planned_lines import compare_with_plan, deliver_planned_lines
from tests.support.delivered import deliver_in

ORIGIN = np.array([1_900_000.0, 5_570_000.0])
BEFORE_MIDNIGHT = 1_580_515_140.0  # 23:59 on 31 January 2020
LINES = LineClasses(repeat=9)


def fly(paths):
    """A record every 10 m and 0.5 s along each line's corners; a minute from line to line."""
    places = [shapely.get_coordinates(LineString(p).segmentize(10)) for p in paths.values()]
    line = np.repeat(list(paths), list(map(len, places)))
    easting, northing = (np.vstack(places) + ORIGIN).T
    time = BEFORE_MIDNIGHT + np.cumsum(np.where(np.diff(line, prepend=line[0]), 60, 0.5)) - 0.5
    rest = dict.fromkeys(("fid", "elevation", "altitude", "data"), np.zeros(len(line)))
    return Records(line=line, time=time, easting=easting, northing=northing, **rest)


def planned(*shapes):
    return shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)


def east(north, start=0, end=2000):
    return [(start, north), (end, north)]


def test_detours_splits_gaps_and_crossings_are_told_apart():
    detour = [(-300, 0), (500, 0), (500, 90), (900, 90), (900, 0), (2300, 0)]
    paths = {1: detour, 2: east(110, 0, 1200), 3: east(105, 2000, 1000), 4: east(200)}
    flown = fly(paths | {5: [(1000, -100), (1000, 400)], 6: east(900)})
    flown = flown.take((flown.line != 4) | (np.abs(flown.easting - ORIGIN[0] - 1000) >= 150))
    plan = planned(*(LineString(east(north)) for north in (0, 100, 200, 300)))
    found = compare_with_plan(flown, plan, 50)
    assert found.planned["flown_as"].tolist() == ["1", "2 3", "4", ""]
    assert found.planned["flown_km"].tolist() == pytest.approx([1.6, 2, 1.7, 0], abs=0.021)
    assert found.planned["most_off"][:3].tolist() == [90, 10, 0]
    assert np.isnan(found.offset[flown.line > 4]).all()


def test_a_plan_in_degrees_with_a_broken_line(tmp_path, label, caplog):
    def deliver(shapes, **keys):
        names = {"name": ["=A", "B"][: len(shapes)]}
        layer = geopandas.GeoDataFrame(names, geometry=planned(*shapes), crs=label.crs)
        plan = PlannedLines(file=tmp_path / f"{len(list(tmp_path.iterdir()))}.geojson", **keys)
        layer.to_crs(4326).to_file(plan.file)
        flown = fly({1: east(5), 2: east(800), 9: east(300)})
        return deliver_planned_lines(label, flown, LINES, plan, deliver_in(tmp_path))

    broken = MultiLineString([east(0, 0, 500), east(0, 900, 2000)])
    chapter = deliver([broken, LineString(east(300))], label="name")
    table = pd.read_csv(tmp_path / "results/contractor/flight_path/planned_lines.csv")
    assert table["planned"].tolist() == ["'=A", "'=A", "B"]
    assert table["flown_km"].tolist() == pytest.approx([0.5, 1.1, 0], abs=0.021)
    assert "follow no planned line: 2." in chapter.blocks[0].text
    assert "1 of 3 planned lines" in caplog.text
    assert (
        geopandas.read_file(tmp_path / "results/contractor/flight_path/planned_lines.shp")[
            "MOST_OFF"
        ][0]
        == 5
    )
    for shapes, keys, message in (
        ([broken], {"label": "nmae"}, "no column 'nmae'"),
        ([broken], {"layer": "other"}, "under contractor.planned_lines"),
        ([Point(0, 0)], {}, "no lines"),
        ([LineString(east(9000))], {}, "no flown line follows"),
    ):
        with pytest.raises(InputError, match=message):
            deliver(shapes, **keys)


@pytest.fixture
def diary(tmp_path):
    def write(records, notes=None):
        path = tmp_path / "notes.csv"
        path.write_text(notes or "", encoding="utf-8-sig")
        deliver_diary(records, LINES, None if notes is None else path, deliver_in(tmp_path))
        return pd.read_csv(
            tmp_path / "results/contractor/flight_diary.csv", dtype=str, keep_default_na=False
        )

    return write


def test_the_diary_joins_the_crews_notes_to_the_data(diary, caplog):
    flown = fly({1: east(0), 2: east(100), 9: east(0, 0, 500)})
    flown = replace(flown, flight=np.where(flown.line == 2, 20200201.1, 20200201.01))
    notes = "Our diary\n\nFlight;Temp;date;\n20200131,01;-3;Outreach\n"
    notes += "20200201.01;2;=1+1\n20200201.01;;Fog\n"
    table = diary(flown, notes)
    assert table["flight"].tolist() == ["20200131.01", "20200201.01", "20200201.1"]
    assert table.loc[1].tolist()[1:] == [
        *("2020-01-31", "23:59:00", "00:04:45", "2", "2.50", "Production. Repeat 9.", "1 9"),
        *("2", "'=1+1 / Fog"),
    ]
    assert table["Temp"].tolist() == ["-3", "2", ""]
    assert "no row for these flights: 20200201.1." in caplog.text
    for notes, message in (
        ("", "needs a column called Flight"),
        ("Flight,Wind,Wind\n", "a name of its own"),
        ("Flight,Wind\n1,a\n\nTotal,b\n", "line 4"),
        ("Flight,Wind\n1,a,b\n", "line 2"),
        ('Flight,Wind\n1,"a\n2,b\n', "quotation marks"),
    ):
        with pytest.raises(InputError, match=message):
            diary(flown, notes)


def test_without_flight_numbers_a_break_parts_the_diary_and_midnight_does_not(diary):
    flown = fly({1: east(0), 2: east(100), 3: east(200)})
    flown.time[flown.line == 3] += 3600
    assert diary(flown)["lines"].tolist() == ["1 2", "3"]
    with pytest.raises(InputError, match="no flight numbers"):
        diary(flown, "Flight,Wind\n1,calm\n")
