from dataclasses import replace

import libaarhusxyz
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from aemcore.config.data import Delivery
from aemcore.config.identity import Identity
from aemcore.gridding.slices import Interval
from aemcore.products.models.xyz_ascii import write_export
from aemcore.products.names import model_stem, safe_name, slice_stem
from aemcore.products.writers.text import Column, delimited_rows, format_rows
from aemcore.readers.tables.fields import read_fields
from aemcore.readers.tables.table_file import open_table
from aemcore.readers.workbench.data import as_soundings, data_roles
from aemcore.readers.workbench.models import read_models

STEM = "Tūtaekurī _b_ plains_smooth_resistivitymodel_V1_2022"


def read_as_the_report_does(path):
    names = pd.read_csv(path, delimiter=r"\s+", skiprows=26).columns[1:]
    return pd.read_csv(path, delimiter=r"\s+", skiprows=27, names=names)


@given(st.lists(st.floats(-1e40, 1e40), min_size=1, max_size=20), st.integers(1, 10), st.booleans())
@example([9.99996, -99.99996, 0.0, -1e-30, 1e-200], 4, True)
@example([9.99996, -99.99996, -1e-30], 4, False)
def test_numbers_come_out_as_python_formats_them(values, decimals, scientific):
    column = Column("x", np.array(values), decimals, scientific=scientific)
    text = b"".join(format_rows([column], [column.width], missing="", end="\n")).decode()
    for value, line in zip(values, text.splitlines(), strict=True):
        expected = f"{value:.{decimals}{'E' if column.has_exponent else 'f'}}"
        assert len(line) == column.width
        if line.strip() != expected:  # a tie, a negative zero or an underflow
            unit = 10.0 ** (int(expected.partition("E")[2] or 0) - decimals)
            assert abs(float(line) - value) <= max(0.5 * unit + 4e-16 * abs(value), 1e-99)


def test_missing_values_and_delimiters():
    columns = [Column("a", np.array([1, -20])), Column("b", np.array([np.inf, 0.25]), 2)]
    assert b"".join(delimited_rows(columns, ",", "NA")) == b"1,NA\n-20,0.25\n"


def test_pandas_recipe_reads_the_models(results, smooth):
    table, models = read_as_the_report_does(results / f"xyz_ascii/{STEM}_inv.xyz"), smooth.models
    for pattern, expected in {
        r"^RHO_I_\d": models.resistivity,
        "^RHO_I_STD_": models.resistivity_std,
        "^SIGMA_I_": 1000 / models.resistivity,
        r"^DEP_BOT_\d": np.tile(np.cumsum(smooth.thickness), (len(models), 1)),
    }.items():
        assert_allclose(table.filter(regex=pattern), expected, rtol=5e-5)
    assert_allclose(table.UTMY, models.northing, rtol=0, atol=1e-4)
    assert_allclose(table.DELTAALT, table.INVALT - table.ALT, atol=2e-5)
    assert_allclose(table.DOI_STANDARD, models.doi_standard, atol=0.005)
    start = pd.to_datetime(table.TIMESTAMP[0], unit="D", origin="1899-12-30")
    assert start == pd.Timestamp("2020-02-01")


@pytest.mark.parametrize("part", ["inv", "dat", "syn"])
def test_layout_is_that_of_workbench(results, field_data, part):
    (sample,) = (field_data / "formats/aarhus_workbench.6.6.0.2").glob(f"*_{part}_*")
    paths = (results / f"xyz_ascii/{STEM}_{part}.xyz", sample)
    ours, theirs = (libaarhusxyz.parse(str(path)) for path in paths)
    assert list(ours["model_info"]) == list(theirs["model_info"])
    assert list(ours["flightlines"]) == [*theirs["flightlines"], "flagged"]
    assert set(ours["layer_data"]) == set(theirs["layer_data"])


def test_a_flag_is_in_every_table_and_comes_back_with_the_models(results, smooth):
    flagged = smooth.models.flagged
    assert_array_equal(read_models(results / f"xyz_ascii/{STEM}_inv.xyz").models.flagged, flagged)
    for path in (*results.glob("leapfrog/*smooth*.csv"), results / f"xyz/{STEM}.xyz"):
        assert pd.read_csv(path).FLAGGED.mean() == flagged.mean()


def test_without_a_flagged_model_the_published_layout_is_kept_to_the_column(smooth, tmp_path):
    models = replace(smooth.models, flagged=np.zeros(len(smooth.models), dtype=bool))
    survey = Identity(name="a", crs="EPSG:2193", release="V1")
    write_export(tmp_path / "a_inv.xyz", replace(smooth, models=models), survey, "inv")
    assert read_as_the_report_does(tmp_path / "a_inv.xyz").columns[-1] == "DOI_STANDARD"


def test_libaarhusxyz_recovers_each_moments_data(results, smooth):
    dat, syn = (libaarhusxyz.parse(f"{results}/xyz_ascii/{STEM}_{p}.xyz") for p in ("dat", "syn"))
    assert dat["model_info"]["gate times (s)"] == sorted(smooth.system.gate_times)
    rows, models = dat["flightlines"], smooth.models
    # The gates at 40 and 80 us belong to both moments, and have a column for each.
    for segment, gates, columns in ((1, slice(4), [0, 1, 2, 4]), (2, slice(4, 8), [3, 5, 6, 7])):
        chosen, has = rows.segment == segment, np.isfinite(models.data[:, gates]).any(axis=1)
        data, std, predicted = (
            file["layer_data"][name][chosen].replace(9999, np.nan).to_numpy()
            for file, name in ((dat, "data"), (dat, "datastd"), (syn, "data"))
        )
        assert_array_equal(rows.record[chosen], models.record[has])
        assert_array_equal(rows.numdata[chosen], np.isfinite(data).sum(axis=1))
        assert np.isnan(np.delete(data, columns, axis=1)).all()
        assert_allclose(data[:, columns], models.data[has, gates], rtol=1e-7)
        assert_allclose((std * abs(data))[:, columns], models.std[has, gates], rtol=2e-7)
        assert_allclose(predicted[:, columns], models.predicted[has, gates], rtol=1e-7)


def test_the_data_import_again_onto_their_own_gates(results, smooth):
    path = results / f"xyz_ascii/{STEM}_dat.xyz"
    table, delivery = open_table(path), Delivery(files=(path,))
    fields = read_fields(table, data_roles(table, delivery, smooth.system))
    fields = as_soundings(table, fields, delivery, smooth.system)
    assert_allclose(fields["data"], smooth.models.data, rtol=1e-7)
    assert_allclose(fields["std"], smooth.models.std, rtol=2e-7)
    assert_allclose(fields["altitude"], smooth.models.input_altitude, rtol=0, atol=1e-5)


def test_a_zero_datum_keeps_its_uncertainty(tmp_path, smooth, synthetic):
    zeros = synthetic.with_columns(smooth, data=smooth.models.data * 0)
    write_export(tmp_path / "dat.xyz", zeros, synthetic.survey, "dat")
    write_export(tmp_path / "syn.xyz", zeros, synthetic.survey, "syn")
    row = read_as_the_report_does(tmp_path / "dat.xyz").iloc[0]
    assert_allclose(row.DATA_8 * row.DATASTD_8, smooth.models.std[0, 7], rtol=1e-6)


def test_a_resistivity_of_9999_is_not_the_dummy(tmp_path, smooth, synthetic):
    odd = synthetic.with_columns(smooth, resistivity=smooth.models.resistivity * 0 + 9999.02)
    write_export(tmp_path / "inv.xyz", odd, synthetic.survey, "inv")
    assert set(read_as_the_report_does(tmp_path / "inv.xyz").RHO_I_1) == {9999.1}


@pytest.mark.parametrize("name", ['Ōtaki "north', "two\nlines", "---", " <b>&"])
def test_no_name_upsets_the_header(tmp_path, smooth, name):
    write_export(tmp_path / "inv.xyz", smooth, Identity(name=name, crs="EPSG:2193"), "inv")
    assert len(read_as_the_report_does(tmp_path / "inv.xyz")) == len(smooth.models)
    header = libaarhusxyz.parse(str(tmp_path / "inv.xyz"))["model_info"]
    assert header["workspace name"].startswith(name.split()[0])
    assert header["coordinate system"].endswith("(epsg:2193)")


def test_leapfrog_file_has_a_row_for_each_layer(results, smooth):
    table, models = pd.read_csv(results / f"xyz/{STEM}.xyz"), smooth.models
    assert " ".join(table) == (
        "ID Line_No Layer_No UTMX UTMY Elevation_Cell Resistivity Resistivity_STD Conductivity "
        "Depth_top Depth_bottom Thickness Thickness_STD FLAGGED"
    )
    assert_allclose(
        table.pivot(index="ID", columns="Layer_No").Resistivity, models.resistivity, 5e-5
    )
    assert_allclose(table.Elevation_Cell[table.Layer_No == 1], models.elevation - 2.5, atol=1e-3)
    assert_array_equal(table.Depth_bottom.isna(), table.Layer_No == 12)


def test_leapfrog_drillholes_hold_the_points(results, smooth):
    paths = (results / f"leapfrog/{STEM}_{name}.csv" for name in ("points", "collars", "intervals"))
    points, collars, intervals = map(pd.read_csv, paths)
    assert points.equals(pd.read_csv(results / f"xyz/{STEM}.xyz"))
    holes = intervals.merge(collars, on="HoleID", validate="many_to_one")
    assert_allclose(holes.Z - (holes.From + holes.To) / 2, points.Elevation_Cell, atol=2e-3)
    assert_array_equal(
        holes[["HoleID", "X", "Y", "Resistivity"]], points[["ID", "UTMX", "UTMY", "Resistivity"]]
    )
    by_hole = intervals.pivot(index="HoleID", columns="Layer_No")
    assert_array_equal(by_hole.To, np.column_stack([by_hole.From.values[:, 1:], collars.MaxDepth]))
    assert_array_equal(by_hole.Below_DOI, smooth.tops >= smooth.models.doi_standard[:, None])


@given(st.text(min_size=1, max_size=100))
def test_any_name_gives_a_portable_file_name(name):
    stem = model_stem(Identity(name=name, crs="EPSG:2193", release="V" * 50), "smooth")
    assert not set(stem) & set('<>:"/\\|?*\n\0') and stem[0] not in " .-"
    assert len(f"{stem}_inv.xyz".encode()) <= 255


def test_names_keep_what_they_can():
    assert safe_name("Te Mata-a-Ma\u0304ui 2020") == "Te Mata-a-Māui 2020"
    assert slice_stem(Interval(0, 5)) == "000m_005m"
    assert slice_stem(Interval(2.5, -100, "elevation")) == "002p5m_minus100m"
