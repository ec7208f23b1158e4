import numpy as np
import pyogrio
import pytest
import shapely

from aemcore.core.errors import InputError
from aemcore.readers.gis.positions import DEGREES, add_projected, drop_strays, survey_crs, transform
from aemcore.readers.gis.vectors import read_shapes


def fly(name, longitude, latitude):
    crs = survey_crs(name)
    easting, northing = transform(DEGREES, crs, np.full(3, longitude), np.full(3, latitude))
    fields = {"easting": easting, "northing": northing}
    drop_strays(fields, "data.csv", crs)
    return fields


@pytest.mark.parametrize(
    ("name", "longitude", "latitude", "said"),
    [
        ("EPSG:3857", 176.5, -40, "31% too long.*EPSG:32760"),
        ("EPSG:3395", 131, -14, "3% too long.*EPSG:32752"),
        ("EPSG:4087", 6.5, 53, "too long.*EPSG:32632"),  # plate carrée
        ("EPSG:6933", 141, -34, "too (long|short).*EPSG:32754"),  # true areas, not distances
        ("ESRI:54008", -89, 44, "too long.*EPSG:32616"),  # sinusoidal: sheared
        ("EPSG:3857", 162, -82, "too long.*EPSG:32761"),
        ("EPSG:2263", -73, 41, "US survey foot.*EPSG:32618"),
        ("EPSG:26916+6360", -87, 44, "US survey foot"),
        ("EPSG:2053", 29, -26, "south and west.*EPSG:32735"),
        ("EPSG:5513", 15, 50, "south and west.*EPSG:32633"),  # Krovak
        ("+proj=utm +zone=33 +datum=WGS84 +axis=wnu", 15, 50, "north and west"),
        ("+proj=omerc +lat_0=-30 +lonc=120 +alpha=70 +gamma=0", 120, -30, "turns north 70"),
        ('LOCAL_CS["Mine grid",UNIT["metre",1]]', 0, 0, "no map projection"),
    ],
)
def test_a_crs_that_gives_no_true_map_is_refused(name, longitude, latitude, said):
    with pytest.raises(InputError, match=said):
        fly(name, longitude, latitude)


def test_degrees_are_not_put_into_a_far_zone():
    fields = {"longitude": np.array([141.0]), "latitude": np.array([-34.0])}
    with pytest.raises(InputError, match=r"too long.*EPSG:32754"):
        add_projected(fields, survey_crs("EPSG:28350"))


@pytest.mark.parametrize(
    ("code", "longitude", "latitude"),
    [
        *((code, 162, -77.6) for code in (32758, 3031, 3294, 5479, 5482)),  # the Dry Valleys
        (3031, 0, -89.9),
        (3413, -20, 75),
        (3347, -95, 63),
        (3978, -135, 61),
        (5070, -75.3, 39),
        (3577, 147, -42),
        (3112, 142, -11),
        (3035, -21, 64),
        (2193, 178, -38),
        (27700, -7, 57),
        (28992, 6.5, 53),
        (25832, 15, 55),  # Denmark keeps Bornholm in this zone
        (5514, 14, 50),
        (31467, 9, 50),  # northing first
    ],
)
def test_national_and_polar_grids_pass(code, longitude, latitude):
    assert np.isfinite(fly(f"EPSG:{code}", longitude, latitude)["easting"]).sum() == 3


def test_a_gis_layer_in_a_local_crs_is_taken_to_be_in_the_surveys(tmp_path, caplog):
    point, local = shapely.Point(1_900_000, 5_570_000), 'LOCAL_CS["Mine grid",UNIT["metre",1]]'
    path = tmp_path / "fences.gpkg"
    pyogrio.raw.write(path, shapely.to_wkb([point]), [], [], crs=local, geometry_type="Point")
    assert read_shapes(path, None, "EPSG:2193").tolist() == [point]
    assert "only a local CRS" in caplog.text
