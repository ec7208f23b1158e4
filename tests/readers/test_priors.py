"""Priors from the survey's YAML and its files to the stages that take them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import yaml

from aemcore.config.inversion import Layering
from aemcore.config.priors import Priors
from aemcore.core.errors import InputError
from aemcore.core.parquet import read_table
from aemcore.core.stored import write_with_system
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.solution import Appraisal
from aemcore.inversion.stored import APPRAISAL, read_guide, read_solution
from aemcore.pipeline.plan import load_plan
from aemcore.pipeline.stage import with_upstream
from aemcore.readers.priors import read_priors
from aemcore.readers.survey.loading import load_config
from tests.support.stages import run_stage
from tests.support.surveys import blocky, flight_grid, fly

CRS, EAST, NORTH = "EPSG:2193", 1_900_000, 5_570_000
MODEL = {"layers": 12, "first_thickness": 3, "last_depth": 200}
THICKNESS = layer_thickness(Layering(**MODEL))
BED = {"name": "bed", "depth": "depth.tif", "std": 1}
LAKE = {"name": "=lake", "resistivity": 30, "factor": 1.05, "bottom": "bed", "area": "lake.geojson"}


@pytest.fixture(scope="module")
def soundings(system):
    line, easting, northing = flight_grid(1, 16)
    truth = blocky(THICKNESS, [30, 200], np.full((16, 1), 20.0))
    flown = fly(system, line, EAST + easting, NORTH + northing, truth, THICKNESS)
    return replace(flown, elevation=np.linspace(50, 65, 16))


@pytest.fixture
def folder(tmp_path):
    """Two rasters under the first 9 soundings, a lake under the first 5, and a log."""
    for name, value in (("depth.tif", 20.0), ("heights.tif", -20.0)):
        place = {"crs": CRS, "transform": rasterio.Affine(10, 0, EAST - 50, 0, -10, NORTH + 50)}
        shape = {"width": 36, "height": 10, "count": 1, "dtype": "float32"}
        with rasterio.open(tmp_path / name, "w", **place, **shape) as raster:
            raster.write(np.full((1, 10, 36), value))
    ring = np.add([(-50, -50), (160, -50), (160, 50), (-50, 50), (-50, -50)], (EAST, NORTH))
    for name, shift in (("lake.geojson", 0), ("far.geojson", 9000)):
        polygon = {"type": "Polygon", "coordinates": [(ring + shift).tolist()]}
        crs = {"type": "name", "properties": {"name": CRS}}
        features = [{"type": "Feature", "geometry": polygon}]
        layer = {"type": "FeatureCollection", "crs": crs, "features": features}
        (tmp_path / name).write_text(json.dumps(layer))
    rows = "".join(f"{depth} 5\n" for depth in range(25, 90))
    header = f"Bore: B1\nEasting: {EAST + 560}\nNorthing: {NORTH}\nElevation: 65\n"
    (tmp_path / "b1.con").write_text(f"{header}Depth(m) Conductivity(mS/m)\n{rows}")
    (tmp_path / "data.csv").write_text("line,easting,northing,altitude\n1,2,3,4\n")
    return tmp_path


def configure(folder, inversion, **sections):
    survey = {"survey": {"name": "Test", "crs": CRS}, "data": {"files": "data.csv"}, "model": MODEL}
    (folder / "survey.yaml").write_text(
        yaml.safe_dump(survey | sections | {"inversion": inversion})
    )
    return load_config(folder / "survey.yaml")


def placed(folder, soundings, **priors):
    priors = configure(folder, {"priors": priors}).inversion.priors
    return list(read_priors(priors, soundings, THICKNESS, CRS, soundings.elevation))


def test_priors_hold_where_they_are_known_and_fade_beyond(folder, soundings):
    table = {"name": "table", "elevation": 40, "std": 1}
    bed, level, lake = placed(folder, soundings, surfaces=[BED, table], resistivities=[LAKE])
    for prior, known, reached in ((bed, 9, 11), (lake, 5, 7)):
        assert prior.rows.tolist() == list(range(reached))
        np.testing.assert_allclose(prior.strength[:known], prior.strength[0])
        assert (np.diff(prior.strength[known - 1 :]) < 0).all()
    np.testing.assert_allclose(level.level.depth, soundings.elevation - 40)
    assert np.cumsum(THICKNESS)[lake.guide.weight[0, :-1] > 0].max() < 20


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"surfaces": [BED | {"depth": "heights.tif"}]}, "give the file as `elevation`"),
        ({"surfaces": [BED | {"area": "far.geojson"}]}, "far.geojson: no sounding lies within"),
        ({"surfaces": [BED | {"area": "far.geojson", "layer": "x"}]}, "under inversion.priors"),
        ({"surfaces": [{"name": "sky", "elevation": 400, "std": 1}]}, "'sky'.* lies -342.5 m"),
        ({"resistivities": [LAKE | {"bottom": 1}]}, "needs a whole layer"),
        ({"logs": [{"files": "b1.con", "reach": 1}]}, "b1.con: no log covers"),
        ({"surfaces": [BED | {"elevation": 3}]}, "either depth or elevation"),
        ({"surfaces": [BED | {"depth": "20 m"}]}, "bare number"),
        ({"surfaces": [BED | {"free": False}]}, "would do nothing"),
        ({"surfaces": [BED], "resistivities": [LAKE | {"bottom": "bad"}]}, "Did you mean 'bed'"),
        ({"resistivities": [LAKE | {"top": 9, "bottom": 5}]}, "bottom must lie below top"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(folder, soundings, priors, words):
    with pytest.raises(InputError, match=words):
        placed(folder, soundings, **priors)


@pytest.mark.parametrize(
    ("inversion", "needed"),
    [
        ({}, set()),
        ({"priors": {"surfaces": [BED], "logs": [{"files": "b1.con"}]}}, {"guide"}),
        ({"constraints_by": "elevation"}, {"guide_by_elevation", "elevation"}),
        (
            {"priors": {"surfaces": [{"name": "a", "elevation": 3, "std": 1}]}},
            {"guide_by_elevation", "elevation"},
        ),
    ],
)
def test_only_what_is_by_elevation_makes_an_inversion_follow_the_dem(folder, inversion, needed):
    plan = load_plan(configure(folder, inversion, boreholes={"files": "b1.con"}))
    optional = {"guide", "guide_by_elevation", "elevation"}
    for name in ("sci_smooth", "appraisal_sharp", "study_scores"):
        assert {stage.name for stage in with_upstream([plan.stage(name)])} & optional == needed
    rounds = with_upstream([plan.stage("soundings")])
    assert not {stage.name for stage in rounds} & optional
    assert not any(isinstance(v, Priors) for stage in rounds for v in stage.arguments.values())


@pytest.mark.parametrize("tiles", [1, 2])
def test_the_stages_follow_the_priors(folder, system, soundings, tiles):
    logs = [{"files": "b1.con", "factor": 1.05}]
    priors = {"surfaces": [BED], "resistivities": [LAKE], "logs": logs}
    compute = {"tiles": tiles, "tile_overlap": 100}
    config = configure(folder, {"priors": priors, "constraints_by": "elevation"}, compute=compute)
    store = folder / "store"
    (store / "soundings").mkdir(parents=True)
    write_with_system(system, soundings, store / "soundings")
    appraised = run_stage(load_plan(config).stage("appraisal_sharp"), store)
    std = read_table(Appraisal, appraised / APPRAISAL).resistivity_std
    assert max(std[:5, :3].max(), std[-1, 6]) < 0.05 < std[8, 6]
    for kind in ("smooth", "sharp"):
        found = read_solution(store / f"sci_{kind}").resistivity
        np.testing.assert_allclose(found[:5, :3], 30, rtol=0.05)
        np.testing.assert_allclose(found[-1, 6], 200, rtol=0.05)
    guide = store / "guide_by_elevation"
    trials = pd.read_csv(guide / "results/priors.csv")
    assert trials.prior.tolist() == ["B1", "bed", "'=lake"]
    assert (trials.misfit < 1.5).all()
    some = soundings.take(np.array([2, 9]))
    np.testing.assert_array_equal(read_guide(guide, some).ground, some.elevation)
