import geopandas
import numpy as np
import pytest
import shapely

from aemcore.config.processing import Processing
from aemcore.core.errors import InputError
from aemcore.processing.line import Infrastructure, Procedure, process_line
from aemcore.processing.reasons import Reason
from aemcore.readers.gis.vectors import read_shapes

CRS = "EPSG:2193"
ROAD = shapely.LineString([(1_901_000, 5_569_000), (1_901_000, 5_571_000)])
HOUSE = shapely.Point(1_902_000, 5_570_030)


def layer(*shapes):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=CRS)


@pytest.mark.parametrize("name", ["roads.shp", "roads.gpkg", "roads.geojson"])
def test_each_layer_culls_within_its_own_buffer_in_any_crs(tmp_path, system, flat_line, name):
    layer(ROAD).to_crs(4326).to_file(tmp_path / name)
    zones = Infrastructure([(read_shapes(tmp_path / name, None, CRS), 100.0), ([HOUSE], 50.0)])
    procedure = Procedure(system=system, settings=Processing(), infrastructure=zones)
    soundings = process_line(flat_line(), procedure).soundings
    along = soundings.easting - 1_900_000
    expected = (np.abs(along - 1000) <= 100) | (np.abs(along - 2000) <= 40)
    assert np.array_equal(soundings.cull[:, 10] == Reason.GIS, expected)


def test_a_file_with_several_layers_needs_one_named(tmp_path):
    path = tmp_path / "topo.gpkg"
    layer(ROAD).to_file(path, layer="roads")
    layer(HOUSE).to_file(path, layer="houses")
    assert read_shapes(path, "houses", CRS)[0].equals_exact(HOUSE, 1e-6)
    with pytest.raises(InputError, match="has the layers roads, houses"):
        read_shapes(path, None, CRS)
    with pytest.raises(InputError, match="Did you mean 'roads'"):
        read_shapes(path, "road", CRS)


def test_a_lost_prj_or_shape_is_a_warning_and_a_lost_shx_an_error(tmp_path, caplog):
    path = tmp_path / "roads.shp"
    layer(ROAD, None).to_file(path)
    path.with_suffix(".prj").unlink()
    assert read_shapes(path, None, CRS).tolist() == [ROAD]
    assert "names no CRS" in caplog.text
    assert "1 features have no shape" in caplog.text
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"roads\.shp: cannot be read"):
        read_shapes(path, None, CRS)


def test_metres_that_claim_to_be_degrees_are_refused(tmp_path):
    layer(ROAD).set_crs(4326, allow_override=True).to_file(tmp_path / "roads.gpkg")
    with pytest.raises(InputError, match="Check the layer's CRS"):
        read_shapes(tmp_path / "roads.gpkg", None, CRS)
