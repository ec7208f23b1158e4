"""Horizons are picked where the models have them, and their blanks say why."""

import numpy as np
import pytest
from pydantic import ValidationError

from aemcore.config.identity import Identity
from aemcore.config.inversion import Layering
from aemcore.config.maps import Horizon, Maps
from aemcore.core.errors import InputError
from aemcore.inversion.parameters import layer_thickness
from aemcore.pipeline.job import Job
from aemcore.products.horizons.picking import Status, pick_horizon, write_depths, write_elevations
from aemcore.products.writers.gis import read_value_tiff
from tests.support.clay import CLAY, horizon_errors, model_set
from tests.support.delivered import faults
from tests.support.measured import measured

NAN = np.nan
UNITS, THICKNESS = [100, 10, 200, 20, 500], [10, 2, 8, 30]  # boundaries at 10, 12, 20 and 50 m


@pytest.mark.parametrize(
    ("keys", "doi", "status", "expected"),
    [
        ({"below": 40}, 99, "FOUND", (10, 2, 0.2)),
        ({"below": 40, "surface": "base"}, 99, "FOUND", (12, 2, 0.2)),
        ({"below": 40, "min_thickness": 5}, 99, "FOUND", (20, 30, 1.5)),
        ({"below": 40, "above": 15}, 30, "FOUND", (20, NAN, NAN)),
        ({"below": 40, "above": 15, "surface": "base"}, 30, "BELOW_DOI", (NAN, NAN, NAN)),
        ({"above": 50}, 99, "FOUND", (0, 10, 0.1)),
        ({"above": 300}, NAN, "FOUND", (50, NAN, NAN)),
        ({"above": 300}, 40, "BELOW_DOI", (NAN, NAN, NAN)),
        ({"below": 5}, 99, "ABSENT", (NAN, NAN, NAN)),
        ({"below": 5, "depths": (0, 10)}, 99, "ABSENT", (NAN, NAN, 0.1)),
        ({"below": 5, "depths": (0, 100)}, 99, "BELOW_DOI", (NAN, NAN, NAN)),
        ({"below": 40, "depths": (16, 40)}, 99, "FOUND", (20, 20, 1.02)),
        ({"depths": (0, 12)}, 99, "FOUND", (12, 12, 0.3)),
        ({"depths": (0, 12)}, 11, "BELOW_DOI", (NAN, NAN, NAN)),
    ],
)
def test_a_model_with_free_boundaries(keys, doi, status, expected):
    picks = pick_horizon(model_set([UNITS], [THICKNESS], doi), Horizon(name="h", **keys))
    assert picks.status[0] == Status[status]
    np.testing.assert_allclose([*picks.depth, *picks.thickness, *picks.conductance], expected)


def test_fixed_layers_are_crossed_between_their_middles():
    models = model_set([[160, 10, 10, 160], [80, 5, 5, 320]], [10, 10, 10])
    picks = pick_horizon(models, CLAY)
    np.testing.assert_allclose([picks.depth, picks.thickness], [[10, 7.5], [20, 22.5]])


@pytest.mark.parametrize("gridding", ["kriging", "minimum_curvature"])
def test_grids_tell_absent_from_below_the_doi(tmp_path, gridding):
    part = np.repeat([0, 1, 2], 10)
    units = np.array([[100, 10, 100], [100, 100, 100], [100, 10, 100]])[part]
    flagged = np.arange(30) == 4
    thickness = np.column_stack([np.where(flagged, 90, 20), np.full(30, 30)])
    models = model_set(units, thickness, np.where(part == 2, 15, 200), flagged=flagged)
    horizons = [CLAY.among(["smooth", "sharp"]), Horizon(name="salt", below=1, model="smooth")]
    survey, maps = Identity(name="S", crs="EPSG:2193"), Maps(gridding=gridding)
    job = Job(tmp_path, tmp_path, 1)
    given = (models, horizons, maps, survey, job.deliver)
    write_depths(*given)
    write_elevations(*given, tmp_path / "results")
    assert faults(tmp_path / "results", job.delivered) == []
    in_qgis = {file.name for file in job.delivered if file.style}
    assert {"horizons/clay_depth.tif", "horizons/clay_elevation.tif"} < in_qgis

    def along_the_line(name):
        grid, values = read_value_tiff(tmp_path / f"results/horizons/{name}.tif")
        return values[grid.rows // 2, np.searchsorted(grid.easting, [190, 700, 1200])]

    np.testing.assert_array_equal(along_the_line("clay_status"), [1, 2, 3])
    for name, value in {"depth": 20, "elevation": 80, "thickness": 30, "conductance": 3}.items():
        np.testing.assert_allclose(along_the_line(f"clay_{name}"), [value, NAN, NAN], rtol=1e-4)
    assert np.isnan(along_the_line("sharp/salt_depth")).all()


@pytest.mark.parametrize(
    "keys", [{}, {"below": 5, "above": 9}, {"depths": (9, 5)}, {"below": 5, "name": "../up"}]
)
def test_an_impossible_horizon_is_refused(keys):
    with pytest.raises(ValidationError):
        Horizon(**{"name": "h"} | keys)


def test_a_kind_that_the_survey_lacks_is_refused():
    assert CLAY.among(["smooth"]).model == "smooth"
    with pytest.raises(InputError, match="only smooth and sharp"):
        Horizon(name="h", below=9, model="layered").among(["smooth", "sharp"])


def test_a_dipping_clay_is_found_within_a_tenth(system):
    errors = horizon_errors(system, layer_thickness(Layering()), seed=200, grid=(1, 30))
    assert measured("error of the clay's depth", np.median(errors["sharp"][0])) < 0.1
