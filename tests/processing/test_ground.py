"""Synthetic hills beside a synthetic sea, as a DEM, a delivery and a GPS see them."""

from dataclasses import replace

import numpy as np
import pytest

from aemcore.core.notices import Concern, Gravity, collecting
from aemcore.processing.ground import Dem, check_dem, settle_elevations
from tests.support.surveys import flight_grid, soundings_of

LINE, EAST, NORTH = flight_grid(4, 100)
HILLS = 150 + 30 * np.sin(EAST / 300) + NORTH / 50
OFFSHORE = EAST > 2000
COAST = np.where(OFFSHORE, 0.0, (2000 - EAST) / 40)
BED = np.where(OFFSHORE, (2000 - EAST) / 60, COAST)
NOISE = np.random.default_rng(1).normal(0, 0.25, len(EAST))
UNKNOWN = np.full(len(EAST), np.nan)


def survey(delivered, by_gps=UNKNOWN, altitude=40 + NOISE):
    ones = np.ones((len(LINE), 1))
    table = soundings_of(LINE, EAST, NORTH, altitude, ones, ones)
    return replace(table, elevation=delivered, gps_elevation=by_gps + altitude)


def final(values):
    return Dem("dem.tif", values, comes_first=True)


def test_sources_that_agree_but_for_noise_and_a_few_trees_give_no_warning(caplog):
    trees = 18.0 * (np.arange(len(EAST)) % 25 == 0)
    ground = settle_elevations(survey(HILLS + trees, HILLS + NOISE + trees), final(HILLS + 1))
    assert (ground == HILLS + 1).all() and not caplog.records


@pytest.mark.parametrize(
    ("table", "dem", "cause"),
    [
        (survey(HILLS), HILLS / 0.3048, "if dem.tif is in feet"),
        (survey(HILLS / 0.3048), HILLS, "if the delivered elevation is in feet"),
        (survey(0 * HILLS + 150), 0 * HILLS + 492, "if dem.tif is in feet"),
        (survey(UNKNOWN, HILLS + 25), HILLS / 0.3048, "if dem.tif is in feet"),
        (survey(HILLS / 0.3048, HILLS), None, "if the delivered elevation is in feet"),
        (survey(HILLS), HILLS * 10, "in decimetres"),
        (survey(HILLS), -HILLS, "positive down"),
        (survey(HILLS), HILLS + 23, "23.0 m above the delivered elevation, as a median"),
        (survey(HILLS, HILLS + 14), None, "above the ellipsoid"),
        (survey(HILLS), HILLS + 400, "more than any datum"),
        (survey(HILLS), HILLS[::-1], "another place or CRS"),
        (survey(HILLS / 8), np.where(OFFSHORE & (LINE < 3), 0, HILLS / 8), "voids"),
        (survey(UNKNOWN), BED, "sea's bed"),
        (survey(0 * HILLS), 0 * HILLS - 12, "bed of a sea or lake"),
    ],
)
def test_the_cause_of_a_difference_is_named(caplog, table, dem, cause):
    settle_elevations(table, None if dem is None else final(dem))
    assert cause in caplog.text and len(caplog.records) == 1


@pytest.mark.parametrize(
    ("table", "dem", "gravity", "cure"),
    [
        (survey(HILLS), final(HILLS / 0.3048), Gravity.GRAVE, "Convert it"),
        (survey(UNKNOWN), None, Gravity.GRAVE, "`dem.final`"),
        (survey(UNKNOWN), final(BED), Gravity.CAUTION, "`data.columns.elevation`"),
        (survey(HILLS, HILLS + 14), None, Gravity.NOTE, "does no harm"),
    ],
)
def test_a_notice_has_its_gravity_and_keeps_the_cure_from_the_client(table, dem, gravity, cure):
    with collecting() as notices:
        settle_elevations(table, dem)
    (notice,) = notices
    assert (notice.concern, notice.gravity) == (Concern.PLACES, gravity)
    assert cure in notice.cure and cure not in notice.for_client


def test_the_processing_dem_is_compared_too(caplog):
    dem = Dem("dem.tif", HILLS / 0.3048, comes_first=False)
    assert (settle_elevations(survey(HILLS), dem) == HILLS).all()
    check_dem(survey(HILLS), dem)
    assert caplog.text.count("dem.tif is in feet") == 2


@pytest.mark.parametrize(
    ("table", "dem", "level"),
    [
        (survey(COAST), BED, 0),
        (survey(COAST + 180), BED + 180, 180),  # a lake
        (survey(UNKNOWN, COAST + 21 + NOISE), BED, 0),  # above the ellipsoid
        (survey(BED, COAST + NOISE), None, 0),  # the contractor's DEM had the bed
        (survey(3.0 * ~OFFSHORE), np.interp(EAST, [1990, 2040], [3, -12]), 0),
    ],
)
def test_models_hang_from_the_surface_of_water(caplog, table, dem, level):
    ground = settle_elevations(table, None if dem is None else final(dem))
    np.testing.assert_allclose(ground[OFFSHORE], level, atol=1.5)
    assert np.abs(ground - (BED if dem is None else dem))[~OFFSHORE].max() < 1
    assert "bed of a sea or lake" in caplog.text


@pytest.mark.parametrize("dem", [HILLS, HILLS - 60, 140 + 0 * HILLS])
def test_a_level_delivery_is_not_taken_for_water(dem):
    assert (settle_elevations(survey(150 + 0 * HILLS), final(dem)) == dem).all()


@pytest.mark.parametrize("void", [-32768, 32767, -9999, 1e30, -99, 0, 999])
@pytest.mark.parametrize("ground", [HILLS, 150 + 0 * HILLS])
def test_voids_are_filled_as_gaps(caplog, void, ground):
    spoilt = np.where(abs(EAST - 1000) < 60, void, ground)
    np.testing.assert_allclose(settle_elevations(survey(spoilt), None), ground, atol=9)
    assert "is a void" in caplog.text
    np.testing.assert_allclose(settle_elevations(survey(ground), final(spoilt)), ground)
    np.testing.assert_allclose(settle_elevations(survey(UNKNOWN, spoilt), None), ground, atol=9)


def test_the_sea_under_a_cliff_is_no_void(caplog):
    cliff = np.where(OFFSHORE, 0.0, 80 + NOISE)
    altitude = np.interp(EAST, [2000, 2600], [120, 160]) - np.interp(EAST, [2000, 2600], [0, 120])
    assert (settle_elevations(survey(cliff, altitude=altitude - cliff), None) == cliff).all()
    assert not caplog.records
