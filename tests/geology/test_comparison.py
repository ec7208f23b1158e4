"""Boreholes against the nearest models, and the stages that compare them."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aemcore.apps.setup.description import describe
from aemcore.config.boreholes import Boreholes
from aemcore.core.boreholes import Bed, Borehole, Log, load_boreholes, save_boreholes
from aemcore.core.errors import InputError
from aemcore.core.project import demo_survey
from aemcore.pipeline.plan import load_plan
from aemcore.products.boreholes.comparison import (
    check_matches,
    lithology_ranges,
    match,
    write_comparison,
)
from aemcore.readers.boreholes.reading import read_boreholes, with_priors_marked
from aemcore.readers.survey.loading import load_config
from aemcore.simulation.delivery import write_boreholes
from aemcore.simulation.earth import CRS, THICKNESS, Block, Earth
from tests.support.clay import model_set
from tests.support.delivered import deliver_in
from tests.support.stages import arguments_of

UNITS = np.array([200.0, 5, 80, 10])
DEPTH = np.arange(0.25, 40, 0.5)
BEDS = (Bed(0, 10, "gravel"), Bed(10, 20, "clay"), Bed(30, 40, "clay"))


def borehole(units=UNITS, **keys):
    log = Log.of_samples(DEPTH, 1 / np.repeat(units, 20), Path("a.las"))
    given = {"name": "A", "easting": 10.0, "northing": 0.0, "elevation": 100.0, "beds": BEDS}
    return Borehole(**given | keys, log=log)


@pytest.mark.parametrize("thickness", [[10] * 3, [[10] * 3] * 2], ids=["fixed", "free"])
def test_the_nearest_fitted_model_is_compared_above_its_doi(thickness):
    flagged = np.array([True, False])
    models = model_set([UNITS, [*2 * UNITS[:3], 999]], thickness, 30, flagged=flagged)
    found = match(borehole(), models, 500)
    assert (found.distance, found.layers, found.remark) == (40, 3, "")
    scores = found.correlation, found.rms_log10, found.bias_log10
    assert scores == pytest.approx((1, np.log10(2), np.log10(2)))


def test_lithologies_take_no_model_at_a_prior():
    models = model_set([2 * UNITS], [10] * 3, 35)
    holes = borehole(), borehole(name="B", is_prior=True)
    ranges = lithology_ranges([match(hole, models, 500) for hole in holes])
    found = {(r.lithology, r.source): (r.boreholes, r.length, r.p10, r.p90) for r in ranges}
    assert found["clay", "logs"] == pytest.approx((2, 40, 5, 10))
    assert found["clay", "sharp"] == pytest.approx((1, 15, 10, 20))
    assert (holes[0].contact("Clay", "top"), holes[0].contact("gravel", "base")) == (10, 10)


def test_the_table_says_why_a_row_is_no_check(tmp_path, caplog):
    holes = borehole(name="=A1", is_prior=True), borehole(easting=9000.0), borehole(elevation=328)
    matches = [match(hole, model_set([UNITS], [10] * 3), 500) for hole in holes]
    check_matches(matches)
    assert "9,000 m away" in caplog.text
    assert "length_unit: ft" in caplog.text
    write_comparison(deliver_in(tmp_path), matches, [], "EPSG:2193")
    rows = csv.DictReader((tmp_path / "results/boreholes/comparison.csv").read_text().splitlines())
    assert [(r["borehole"], r["rms_log10"], r["prior"], r["remark"][:5]) for r in rows] == [
        ("'=A1", "0.0", "1", "prior"),
        ("A", "", "0", "too f"),
        ("A", "0.0", "0", ""),
    ]


def test_millisiemens_labelled_as_ohm_metres_are_refused_until_the_unit_is_given():
    models, hole = model_set([1.3 * UNITS], [10] * 3), borehole(1000 / UNITS)
    with pytest.raises(InputError, match=r"a\.las.*mS/m in place of ohm m"):
        check_matches([match(hole, models, 500)])
    confirmed = replace(hole, log=replace(hole.log, has_confirmed_unit=True))
    check_matches([match(confirmed, models, 500)])


def test_the_simulated_boreholes_show_the_true_earth(tmp_path):
    earth = Earth(3)
    write_boreholes(earth, Block(3000, 1000), 3, tmp_path)
    files = sorted(tmp_path.iterdir())
    formats = [describe(file)["format"].removeprefix("borehole ") for file in files]
    assert formats == ["log", "log", "log", "collars", "lithology"]
    holes = read_boreholes(Boreholes(files=files).files, CRS)
    priors = Boreholes(files=[files[1], files[3], {"file": files[2], "name": "other"}]).files
    save_boreholes(tmp_path, with_priors_marked(holes, priors))
    holes = load_boreholes(tmp_path)
    assert [hole.name for hole in holes if hole.is_prior] == ["BH2", "BH3"]
    for hole in holes[:3]:
        place = {"easting": np.array([hole.easting]), "northing": np.array([hole.northing])}
        true = model_set(earth.resistivity(**place), THICKNESS, **place)
        assert match(hole, true, 1).rms_log10 < 0.1  # the bedding alone has 0.065


def test_boreholes_and_horizons_are_planned_where_asked_for_and_change_no_model():
    demo = load_config(demo_survey())
    plain = load_plan(demo.model_copy(update={"boreholes": Boreholes(), "horizons": ()}))
    full = load_plan(demo)
    added = {"boreholes", "borehole_comparison", "horizons", "horizon_maps"}
    added |= {"horizon_depths", "horizon_depth_maps"}
    assert full.stages.keys() - plain.stages.keys() == added
    assert arguments_of(full.stage("models_sharp")) == arguments_of(plain.stage("models_sharp"))
