"""Basemaps, hillshades and layers lie where they belong, and bad ones are explained."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from PIL import Image
from pydantic import ValidationError
from pyproj import Transformer
from rasterio.transform import from_bounds

from aemcore.config.figures import ColourScale, Geography
from aemcore.core.errors import InputError
from aemcore.drawing.colours import resistivity_key, spread_key
from aemcore.drawing.map_sheet import Extent, MapSheet, degrees_at
from aemcore.pipeline.plan import load_plan
from aemcore.readers.gis.rasters import read_picture
from tests.figures.test_geometry import pixel_at
from tests.support.stages import arguments_of

X, Y = 1_890_000, 5_570_000
EXTENT = Extent(X - 1000, X + 1000, Y - 500, Y + 500)
TO_DEGREES = Transformer.from_crs("EPSG:2193", "EPSG:4326", always_xy=True).transform


def write_raster(path, bands, crs="EPSG:2193", bounds=(X - 1000, Y - 500, X + 1000, Y + 500)):
    count, height, width = bands.shape
    place = {"crs": crs, "transform": from_bounds(*bounds, width, height)}
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=bands.dtype, **place
    ) as file:
        file.write(bands)
    return path


def write_layer(path, *features):
    """Each feature is a name, a type and its coordinates in degrees."""
    listed = [
        {"type": "Feature", "properties": {"name": n}, "geometry": {"type": t, "coordinates": c}}
        for n, t, c in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def at(east, north):
    return TO_DEGREES(X + east, Y + north)


def mapped(label, path, **geography):
    with MapSheet(replace(label, geography=Geography(**geography)), EXTENT) as sheet:
        sheet.save_map(path, "Map")
    return sheet, lambda east, north: pixel_at(path, sheet.frame, X + east, Y + north)


def test_a_photo_in_degrees_lies_in_its_place(label, tmp_path):
    bands = np.zeros((3, 40, 40), np.uint8)
    bands[0, :20, :20], bands[2, 20:, 20:] = 200, 100
    longitude, latitude = at(0, 0)
    bounds = (longitude - 0.008, latitude - 0.004, longitude + 0.008, latitude + 0.004)
    photo = write_raster(tmp_path / "photo.tif", bands, "EPSG:4326", bounds)
    _, pixel = mapped(label, tmp_path / "map.png", basemap=photo)
    assert [pixel(-80, 80), pixel(80, -80), pixel(80, 80)] == [(200, 0, 0), (0, 0, 100), (0, 0, 0)]
    assert pixel(950, 0) == (255, 255, 255)


def test_paletted_and_16_bit_pictures_are_read(tmp_path):
    halves = np.repeat([[[1] * 5 + [2] * 5]], 4, axis=1)
    paletted = write_raster(tmp_path / "a.tif", halves.astype(np.uint8))
    with rasterio.open(paletted, "r+") as file:
        file.write_colormap(1, {1: (255, 0, 0, 255), 2: (0, 0, 255, 255)})
    deep = write_raster(tmp_path / "b.tif", (halves * 3000).astype(np.uint16))
    ends = [
        read_picture(p, "EPSG:2193", EXTENT, (4, 10))[1, ::9].tolist() for p in (paletted, deep)
    ]
    assert ends == [[[1, 0, 0, 1], [0, 0, 1, 1]], [[0, 0, 0, 1], [1, 1, 1, 1]]]


def test_a_hill_is_lit_from_the_north_east(label, tmp_path):
    east, north = np.meshgrid(np.linspace(-1000, 1000, 80), np.linspace(500, -500, 40))
    dem = write_raster(tmp_path / "dem.tif", 600 - 0.3 * np.hypot(east, north)[None])
    _, pixel = mapped(label, tmp_path / "map.png", hillshade=dem)
    assert pixel(300, 300)[0] > pixel(-300, 300)[0] > pixel(-300, -300)[0]


def test_layers_are_styled_labelled_and_outlast_each_map(label, tmp_path):
    square = [
        [at(x * size, y * size) for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]]
        for size in (200, 80)
    ]
    river = [at(-5000, -400), at(5000, -400)]
    towns = [("Ōtāne $x$", "Point", at(700, 300)), ("Too near", "Point", at(701, 300))]
    layers = [
        {"file": write_layer(tmp_path / "lake.geojson", ("", "Polygon", square)), "fill": "lime"},
        {"file": write_layer(tmp_path / "rivers.geojson", ("Waipawa", "LineString", river))}
        | {"kind": "river", "label": "name", "colour": "red", "width": 3},
        {"file": write_layer(tmp_path / "t.geojson", *towns), "label": "name", "name": "Towns"},
    ]
    sheet, pixel = mapped(label, tmp_path / "map.png", layers=layers)
    assert [pixel(140, 40), pixel(40, 40), pixel(-800, -400)] == [
        (0, 255, 0),
        (255,) * 3,
        (255, 0, 0),
    ]
    boxes = {text.get_text(): text.get_window_extent() for text in sheet.frame.texts}
    assert set(boxes) == {"Waipawa", "Ōtāne $x$", "Too near"}
    assert not boxes["Too near"].overlaps(boxes["Ōtāne $x$"])
    assert [text.get_text() for text in sheet.figure.legends[0].texts] == [
        "lake",
        "rivers",
        "Towns",
    ]


def test_bad_geography_is_explained(label, tmp_path, configure, caplog):
    far = write_layer(tmp_path / "far.geojson", ("Paris", "Point", (2.3, 48.9)))
    mapped(label, tmp_path / "map.png", layers=[{"file": far}])
    assert "far.geojson: It has nothing within the maps" in caplog.text
    with pytest.raises(InputError, match=r"far\.geojson: has no column 'nmae'.*: name"):
        mapped(label, tmp_path / "map.png", layers=[{"file": far, "label": "nmae"}])
    with pytest.raises(InputError, match=r"map\.png: the picture does not say where it lies"):
        mapped(label, tmp_path / "next.png", basemap=tmp_path / "map.png")
    with pytest.raises(ValidationError, match="'bleu' is no colour"):
        Geography(layers=[{"file": far, "colour": "bleu"}])
    with pytest.raises(ValidationError, match="hillshade needs a DEM"):
        configure(tmp_path, figures={"geography": {"hillshade": True}})


@pytest.mark.parametrize("crs", ["EPSG:2154", "EPSG:27572"])  # the second counts grads from Paris
def test_the_locality_is_found_in_any_crs(crs):
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(4.8, 45.8)
    assert degrees_at(Extent(x, x, y, y), crs) == pytest.approx((4.8, 45.8), abs=0.01)


def test_a_reused_sheet_draws_what_a_new_one_does_and_states_the_datum(label, tmp_path):
    values = np.array([[2.0, 20], [200, 5]])
    keys = [
        resistivity_key(ColourScale(minimum=1, maximum=300)),
        spread_key(values, "Elevation (m)"),
    ]
    label, footers = replace(label, vertical_datum="NZVD2016"), []
    for name, series in {"new.png": keys[1:], "reused.png": [*keys, keys[1]]}.items():
        with MapSheet(label, EXTENT) as sheet:
            for key in series:
                sheet.show_raster(values, EXTENT, key)
                sheet.save_map(tmp_path / name, "Map")
                footers.append(any("NZVD2016" in text.get_text() for text in sheet.figure.texts))
    with Image.open(tmp_path / "new.png") as picture:
        assert picture.info["dpi"] == pytest.approx((150, 150), abs=0.1)
        picture.verify()
    assert footers == [True, False, True, True]
    assert np.array_equal(*(np.array(Image.open(path)) for path in tmp_path.glob("*.png")))


def test_geography_reruns_only_figures(tmp_path, configure):
    given = {"geography": {"hillshade": tmp_path / "wide.tif"}}
    before, after = (load_plan(configure(tmp_path, figures=figures)) for figures in ({}, given))
    names = ["quality_figures", "sections", "slice_maps", "slice_images", "containers"]
    changed = [n for n in names if arguments_of(before.stage(n)) != arguments_of(after.stage(n))]
    assert changed == names[:3] and after.stage("sections").files == [tmp_path / "wide.tif"]
