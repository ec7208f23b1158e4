import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

from aemcore.errors import InputError
from aemcore.formats.dem import sample_dem
from aemcore.processing.ground import fill_elevations
from tests.support.surveys import soundings_of

NZTM, UTM = "EPSG:2193", "EPSG:32760"
EAST, NORTH = 1_890_000 + np.array([200.0, 433.3, 700.0]), 5_570_000 + np.array([300, 555.5, 800])


def plane(x, y):
    return 100 + 0.02 * (x % 1e4) - 0.01 * (y % 1e4)


def write(path, crs, left, top, hole=None):
    x, y = np.meshgrid(left + 5 + 10 * np.arange(150), top - 5 - 10 * np.arange(150))
    cells = plane(*Transformer.from_crs(crs, NZTM, always_xy=True).transform(x, y) + np.array(2e3))
    if hole is not None:
        cells[np.hypot(x - EAST[0], y - NORTH[0]) < 30] = hole
    shape = {"width": 150, "height": 150, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(
        path, "w", crs=crs, transform=from_origin(left, top, 10, 10), **shape
    ) as out:
        out.write(cells.astype("float32"), 1)
    return path


@pytest.mark.parametrize("name", ["dem.tif", "dem.asc"])
@pytest.mark.parametrize("crs", [NZTM, UTM])
def test_a_plane_is_sampled_exactly_in_any_format_and_crs(tmp_path, name, crs):
    x, y = Transformer.from_crs(NZTM, crs, always_xy=True).transform(EAST[0], NORTH[-1])
    path = write(tmp_path / name, crs, round(x) - 300, round(y) + 300)
    expected = plane(EAST + 2e3, NORTH + 2e3)
    np.testing.assert_allclose(sample_dem(path, NZTM, EAST, NORTH), expected, atol=1e-3)


@pytest.mark.parametrize("hole", [-9999, np.nan, -32768, 3e38])
def test_holes_and_places_beyond_the_edge_have_no_value(tmp_path, hole):
    path = write(tmp_path / "dem.tif", NZTM, 1_889_000, 5_571_000, hole)
    assert np.isnan(sample_dem(path, NZTM, EAST, NORTH)).tolist() == [True, False, True]


def test_a_dem_far_larger_than_memory(tmp_path):
    """300,000 cells square is 360 GB; the file is sparse, with one patch written."""
    shape = {"width": 300_000, "height": 300_000, "count": 1, "dtype": "float32", "nodata": -9999}
    layout = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    transform = from_origin(1_740_000, 5_721_000, 1, 1)
    path = tmp_path / "huge.tif"
    with rasterio.open(path, "w", crs=NZTM, transform=transform, **shape, **layout) as out:
        out.write(np.full((1000, 1000), 42, "float32"), 1, window=((150_000, 151_000),) * 2)
    values = sample_dem(path, NZTM, np.append(EAST, 1_741_000), np.append(NORTH, 5_422_000))
    np.testing.assert_allclose(values, [42, 42, 42, np.nan])


def test_a_file_that_is_no_raster(tmp_path):
    (tmp_path / "dem.tif").write_text("hello")
    with pytest.raises(InputError, match="cannot be read as a raster"):
        sample_dem(tmp_path / "dem.tif", NZTM, EAST, NORTH)


def test_gaps_take_the_next_source_levelled_to_what_is_known(caplog):
    nan, ones = np.nan, np.ones((5, 1))
    soundings = soundings_of([1] * 5, 40 * np.arange(5), [0] * 5, [40] * 5, ones, ones)
    soundings.elevation[:] = [12, 13, 14, nan, nan]
    soundings.gps_elevation[:] = [64, 65, 66, 67, nan]
    filled = fill_elevations(soundings, np.array([10, 11, nan, nan, nan]))
    assert filled.tolist() == [10, 11, 12, 13, 13]
    assert "GPS elevation minus altitude, levelled by -14.0 m" in caplog.text
    assert len(caplog.records) == 3


def test_a_filled_elevation_that_contradicts_its_neighbour_is_named(caplog):
    ones = np.ones((4, 1))
    soundings = soundings_of([1, 1, 2, 3], [0, 40, 40, 900], [0, 0, 30, 0], [40] * 4, ones, ones)
    soundings.elevation[:] = np.nan
    soundings.gps_elevation[:] = [50, 50, 30, 90]
    fill_elevations(soundings, np.array([10, 10, np.nan, np.nan]))
    assert "1 filled elevations differ" in caplog.text
    assert "lines: 2." in caplog.text
