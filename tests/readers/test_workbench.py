from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aemcore.config.data import Delivery
from aemcore.config.identity import Identity
from aemcore.core.errors import InputError
from aemcore.gridding.slices import interval_means, intervals_between
from aemcore.products.models.xyz_ascii import write_export
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.workbench.models import read_models
from tests.support import sample_files as samples
from tests.support.delivered import file_at

SURVEY = Identity(name="Sample", crs=samples.CRS)
DAT = samples.workbench(samples.dat_table())


def test_a_dat_joins_its_segments_and_matches_gates_by_time(imported):
    records = imported(DAT)
    np.testing.assert_allclose(records.data, samples.voltages(4), rtol=1e-5)
    np.testing.assert_allclose(records.std, 0.03 * records.data)
    np.testing.assert_allclose(records.time - samples.START, range(4), atol=1e-3)
    assert records.fid.tolist() == [1, 2, 3, 4]


def test_a_dat_with_few_columns_and_two_inversions(imported):
    first = samples.dat_table()
    del first["TIMESTAMP"]
    second = first | {"UTMY": [f"{samples.NORTHING + 500}"] * 8}
    both = {name: first[name] + second[name] for name in first}
    records = imported(samples.workbench(both).replace("9999", "NaN"))
    assert len(records) == 8 and np.isfinite(records.data).all()


def test_a_dat_with_the_wrong_gex(imported, save):
    gex = samples.GEX.read_text()
    with pytest.raises(InputError, match="HM data at"):
        imported(DAT, gex=save("a.gex", gex.replace("Delay=3.5E-04", "Delay=1E-04")))


def test_gates_that_the_gex_removes_are_left_out(imported, save, caplog):
    gex = save("a.gex", samples.GEX.read_text().replace("InitialGates=2", "InitialGates=8"))
    np.testing.assert_allclose(imported(DAT, gex=gex).data, samples.voltages(4)[:, 6:], rtol=1e-5)
    assert "6 LM gates" in caplog.text


def test_an_export_in_another_crs_is_moved(imported, caplog):
    assert 4e5 < imported(DAT, crs="EPSG:32760").easting[0] < 5e5
    assert "moved" in caplog.text


@pytest.mark.parametrize(("unit", "scale"), [("dB/dt [V/Am^4]", 1), ("db/dt", 342)])
def test_avg(imported, unit, scale):
    table = samples.avg_table(scale=scale)
    table["DBDT_INUSE_Ch2GT38"][1] = "0"
    records, expected = imported(samples.workbench(table, unit)), samples.voltages(4)
    expected[0, -1] = np.nan
    np.testing.assert_allclose(records.data, expected, rtol=1e-5)
    assert records.pitch is None


def test_raw_keeps_its_tilt(imported, save):
    records = imported(save("a_RAW_export.xyz", samples.workbench(samples.avg_table())))
    assert (records.pitch[0], records.roll[0]) == (3, -2)


def test_refusals(imported):
    with pytest.raises(InputError, match="DATA UNIT"):
        imported(DAT.replace("dB/dt [V/Am^4]", "Rhoa [Ohm-m]"))
    with pytest.raises(InputError, match="different kinds"):
        imported(DAT, samples.contractor_table())


def test_an_inv_with_few_columns(save):
    model_set = read_models(save("a_inv.xyz", samples.workbench(samples.inv_table())))
    assert model_set.tops.tolist() == [0, 5, 20]
    assert model_set.models.resistivity[1].tolist() == [11, 101, 31]
    assert model_set.models.doi_conservative[0] == 120


def test_models_with_layers_of_their_own_are_resampled(save):
    table = samples.inv_table(2) | {"THK_1": ["5", "10"]}
    model_set = read_models(save("a_inv.xyz", samples.workbench(table)))
    at = np.searchsorted(model_set.tops, [3, 7, 22, 30]) - 1
    expected = [[10, 100, 30, 30], [11, 11, 101, 31]]
    np.testing.assert_allclose(model_set.models.resistivity[:, at], expected)


@pytest.mark.parametrize("column", ["RHO_I_2", "THK_2"])
def test_a_model_with_a_vanishing_value_is_left_out(save, column, caplog):
    table = samples.inv_table(3) | {"THK_1": ["5", "6", "7"], column: ["10", "1e-320", "10"]}
    assert len(read_models(save("a_inv.xyz", samples.workbench(table))).models) == 2
    assert "1 models lack" in caplog.text


def test_resampling_keeps_the_conductance_of_a_thin_dipping_layer(save):
    layers = {"RHO_I_1": "300", "RHO_I_2": "3", "RHO_I_3": "300", "THK_2": "2"}
    table = samples.inv_table(80) | {name: [cell] * 80 for name, cell in layers.items()}
    table |= {"THK_1": [str(60 + row) for row in range(80)], "DOI_STANDARD": ["200"] * 80}
    model_set = read_models(save("a_inv.xyz", samples.workbench(table)))
    means = interval_means(model_set, intervals_between((40.0, 160.0), ()), "horizontal")
    np.testing.assert_allclose(means, 120 / (118 / 300 + 2 / 3))


@pytest.mark.parametrize(
    ("name", "notes", "kind"),
    [
        ("Sharp_Ridge_inv.xyz", "", "smooth"),
        ("A_sharp_resistivitymodel_V1_inv.xyz", "", "sharp"),
        ("a_inv.xyz", "/NODE NAME(S)\n/SCI_sharp\n", "sharp"),
        ("a_inv.xyz", "/NODE NAME(S)\n/Sharp_Ridge\n/MODEL TYPE\n/Smooth\n", "smooth"),
    ],
)
def test_the_kind_of_imported_models(save, name, notes, kind):
    assert read_models(save(name, notes + samples.workbench(samples.inv_table()))).kind == kind


def test_what_a_file_of_models_lacks_is_exported_as_unknown(save, tmp_path):
    plain = read_models(save("a_inv.xyz", samples.workbench(samples.inv_table())))
    write_export(tmp_path / "out.xyz", plain, SURVEY, "inv")
    header, *rows = (tmp_path / "out.xyz").read_text().splitlines()[26:]
    cells = dict(zip(header.split()[1:], rows[0].split(), strict=True))
    assert {cells[name] for name in ("NUMDATA", "SEGMENTS", "INVALT", "DELTAALT")} == {"9999"}


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_our_own_exports_round_trip(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.getbasetemp()
    inv, dat = folder / "a_inv.xyz", folder / "a_dat.xyz"
    inv.write_text(samples.workbench(samples.inv_table()))
    data = samples.voltages(4) * random.uniform(0.8, 1.2, (4, 47))
    data[:, :3] *= -1
    data[random.random(data.shape) < 0.2] = np.nan
    data[1, 24:] = np.nan
    plain, resistivity = read_models(inv), 10 ** random.uniform(-1, 5, (4, 3))
    models = replace(plain.models, resistivity=resistivity, data=data, predicted=data)
    written = replace(plain, models=replace(models, std=0.05 * abs(data)), system=samples.SYSTEM)
    write_export(inv, written, SURVEY, "inv")
    write_export(dat, written, SURVEY, "dat")
    write_export(folder / "a_syn.xyz", written, SURVEY, "syn")

    back = read_models(inv)
    np.testing.assert_allclose(back.models.resistivity, resistivity, rtol=1e-4)
    np.testing.assert_allclose(back.thickness, written.thickness)
    records, _ = OpenDelivery(Delivery(files=[dat]), samples.GEX, samples.CRS).read()
    np.testing.assert_allclose(records.data, data, rtol=1e-7)
    np.testing.assert_allclose(records.std, written.models.std, rtol=1e-6)
    for name in ("line", "fid", "time", "easting", "northing", "elevation"):
        np.testing.assert_array_equal(getattr(records, name), getattr(models, name))


def test_our_netcdf_needs_no_gex(imported, save, tmp_path):
    from aemcore.products.models import netcdf

    plain, data = (
        read_models(save("a", samples.workbench(samples.inv_table()))),
        samples.voltages(4),
    )
    models = replace(plain.models, data=data, std=0.05 * data, predicted=data)
    with pytest.MonkeyPatch.context() as patch:  # the import does not read the grids
        patch.setattr(netcdf, "_add_grid", lambda *_: None)
        patch.setattr(netcdf, "_add_slices", lambda *_: None)
        written = replace(plain, models=models, system=samples.SYSTEM)
        netcdf.write_netcdf(file_at(tmp_path / "a.nc"), [written], None, SURVEY, "geometric")
    records = imported(tmp_path / "a.nc", gex=None)
    np.testing.assert_array_equal(records.data, data)
    np.testing.assert_array_equal(records.std, models.std)
    np.testing.assert_array_equal(records.altitude, models.input_altitude)


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_a_header_that_a_spreadsheet_has_cut_into_cells(imported, save, separator):
    def saved(text):
        return text.replace("/ ", "/").replace(" ", separator).replace("(s)", "[s]")

    old = samples.workbench(samples.avg_table(scale=342), "db/dt")
    for text in (DAT, old):
        records = imported(saved(text), crs="EPSG:32760")
        np.testing.assert_allclose(records.data, samples.voltages(4), rtol=1e-5)
        assert 4e5 < records.easting[0] < 5e5


def test_an_export_split_by_rows(imported):
    *head, last, very_last = DAT.splitlines(keepends=True)
    records = imported("".join(head), last + very_last)
    np.testing.assert_allclose(records.data, samples.voltages(4), rtol=1e-5)


def test_models_in_degrees_and_one_at_zero(save):
    table = samples.inv_table(30)
    table["UTMX"][3] = table["UTMY"][3] = "0"
    assert len(read_models(save("a.xyz", samples.workbench(table)), samples.CRS).models) == 29
    del table["UTMX"], table["UTMY"]
    table |= {"LON": ["173"] * 30, "LAT": [f"{-40 - row / 1e3}" for row in range(30)]}
    models = read_models(save("a.xyz", samples.workbench(table)), samples.CRS).models
    np.testing.assert_allclose(models.easting, 1_600_000)  # NZTM's central meridian
