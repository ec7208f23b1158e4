import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

from aemcore.core.errors import InputError
from aemcore.core.project import project_folder
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.stage import Recipes, Stage
from aemcore.pipeline.store import Store
from aemcore.processing.ground import fill_elevations
from aemcore.readers.gis.mosaic import with_tiles
from aemcore.readers.gis.rasters import elevations, sample_dem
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


def flat(path, value, crs=NZTM, corner=(1_889_000, 5_572_000, 100), unit=None, **options):
    """A raster of 30 by 30 cells that all hold ``value``."""
    options = {"count": 1, "dtype": "float32", "width": 30, "height": 30} | options
    scale, offset = options.pop("scale", 1), options.pop("offset", 0)
    transform = from_origin(*corner, corner[-1])
    with rasterio.open(path, "w", crs=crs, transform=transform, **options) as out:
        out.units, out.scales, out.offsets = ([each] * out.count for each in (unit, scale, offset))
        out.write(np.full((out.count, 30, 30), value, options["dtype"]))
    return path


def mosaic(path, *tiles):
    """Tiles of ``flat``, of which each gives the next 15 columns."""
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{tile}</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="15" ySize="30"/>'
        f'<DstRect xOff="{15 * index}" yOff="0" xSize="15" ySize="30"/></SimpleSource>'
        for index, tile in enumerate(tiles)
    )
    path.write_text(
        f'<VRTDataset rasterXSize="30" rasterYSize="30"><SRS>{NZTM}</SRS><GeoTransform>1889000, '
        f'100, 0, 5572000, 0, -100</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        f"{sources}</VRTRasterBand></VRTDataset>"
    )
    return path


@pytest.mark.parametrize(
    ("value", "stated"),
    [
        (492.125, {"crs": "EPSG:2193+6360"}),  # US survey feet
        (-150, {"crs": "EPSG:2193+5715"}),  # depths
        (492.126, {"unit": "Feet"}),
        (15_000, {"unit": "cm", "dtype": "int16"}),
        (3921, {"unit": "ft", "scale": 0.1, "offset": 100.026, "dtype": "int16"}),
    ],
)
def test_what_a_raster_states_of_its_heights_is_honoured(tmp_path, value, stated):
    path = flat(tmp_path / "dem.tif", value, **stated)
    np.testing.assert_allclose(sample_dem(path, NZTM, EAST, NORTH), 150, atol=1e-3)


def test_undeclared_zeros_are_not_blended_into_the_ground(tmp_path):
    path = flat(tmp_path / "dem.tif", np.where(np.arange(30) < 15, 150, 0))
    values = sample_dem(path, NZTM, 1_890_500 + np.array([-40.0, -5, 5, 40]), np.full(4, NORTH[0]))
    np.testing.assert_allclose(values, [150, 150, 0, 0])


def test_a_void_stays_one_when_it_is_scaled(tmp_path):
    path = flat(tmp_path / "dem.tif", -32768, dtype="int16", scale=0.01)
    assert np.isnan(sample_dem(path, NZTM, EAST, NORTH)).all()


@pytest.mark.parametrize("west", [175, -185, 535])
def test_longitudes_of_any_convention(tmp_path, west):
    path = flat(tmp_path / "dem.tif", 150, "EPSG:4326", (west, -35, 0.5))
    chatham = np.array([600_000.0]), np.array([5_130_000.0])
    np.testing.assert_allclose(sample_dem(path, "EPSG:32701", *chatham), 150)
    np.testing.assert_allclose(sample_dem(path, NZTM, EAST, NORTH), 150)


def test_a_local_crs_is_taken_for_the_surveys(tmp_path, caplog):
    path = flat(tmp_path / "dem.tif", 150, 'LOCAL_CS["Mine grid",UNIT["metre",1]]')
    np.testing.assert_allclose(sample_dem(path, NZTM, EAST, NORTH), 150)
    assert "dem.tif: it names only a local CRS" in caplog.text


@pytest.mark.parametrize(
    "kind",
    [
        {"count": 3, "dtype": "uint8"},
        {"count": 4, "dtype": "uint8", "photometric": "minisblack"},
        {"count": 3, "dtype": "uint16", "photometric": "rgb"},
        {"dtype": "uint8", "photometric": "palette"},
    ],
)
def test_a_colour_picture_is_refused(tmp_path, kind):
    with pytest.raises(InputError, match="is a colour picture"):
        sample_dem(flat(tmp_path / "dem.tif", 150, **kind), NZTM, EAST, NORTH)


def test_a_grey_picture_is_named_unless_the_survey_bears_it_out(tmp_path, caplog):
    path, ones = flat(tmp_path / "dem.tif", 180, dtype="uint8"), np.ones((3, 1))
    soundings = soundings_of([1] * 3, EAST, NORTH, [40] * 3, ones, ones)
    for delivered, is_named in ((181, False), (60, True), (np.nan, True)):
        caplog.clear()
        soundings.elevation[:] = delivered
        elevations(soundings, path, True, NZTM)
        assert ("as a shaded picture" in caplog.text) == is_named


def test_a_mosaic_is_read_and_its_tiles_are_in_the_digest(tmp_path):
    script = project_folder() / "workflow/scripts/find_elevations.py"

    def digest():
        stage = Stage("elevation", "", script, {"dem": dem}, None)
        return Recipes(Store(tmp_path), hash_file).digest(stage)

    for name, value in (("west", 100), ("east", 200)):
        (tmp_path / name).mkdir()
        flat(tmp_path / name / "tile.tif", value)
    mosaic(tmp_path / "east/inner.vrt", "tile.tif")
    dem = mosaic(tmp_path / "dem.vrt", "west/tile.tif", "east/inner.vrt")
    np.testing.assert_allclose(sample_dem(dem, NZTM, EAST[::2], NORTH[::2]), [100, 200])
    digests = [digest(), digest()]
    for name in ("west", "east"):
        flat(tmp_path / name / "tile.tif", 7)
        digests.append(digest())
    (tmp_path / "west/tile.tfw").touch()
    assert len({*digests, digest()}) == 4
    (tmp_path / "west/tile.tif").unlink()
    with pytest.raises(InputError, match=r"west/tile\.tif.*all its tiles"):
        sample_dem(dem, NZTM, EAST, NORTH)


def test_tiles_in_an_archive_in_a_circle_or_on_a_network(tmp_path):
    (tmp_path / "tiles.zip").touch()
    dem = mosaic(tmp_path / "dem.vrt", f"/vsizip/{tmp_path}/tiles.zip/a.tif", "dem.vrt")
    assert with_tiles(dem) == [dem, tmp_path / "tiles.zip"]
    with pytest.raises(InputError, match="from a network"):
        with_tiles(mosaic(dem, "/vsis3/a.tif"))
