"""A delivery of two lines, each flown with a system of its own."""

import numpy as np
import pytest

from aemcore.core.errors import InputError
from aemcore.core.flown import flown_systems
from aemcore.processing.noise import check_noise, noise_floor
from aemcore.readers.several_systems import open_delivery
from aemcore.readers.survey.loading import load_config
from tests.support import sample_files as samples
from tests.support.sample_files import FIRST, second_gex

TWO = "[{file: a.gex, lines: [100101]}, {file: b.gex}]"
SAME_GATES = "[{file: a.gex, lines: [100101]}, a.gex]"
LACKING = ("LM_Z[24]", "LM_Z[25]", "HM_Z[36]", "HM_Z[37]")  # in the second system
TABLE = samples.contractor_table() | {"Flight": ["20200125.01"] * 6 + ["20200126.02"] * 6}


@pytest.fixture
def imported(tmp_path):
    (tmp_path / "a.gex").write_text(FIRST)
    (tmp_path / "b.gex").write_text(second_gex())

    def read(system, *tables, more=""):
        for number, table in enumerate(tables or [TABLE]):
            (tmp_path / f"part{number}.xyz").write_text(samples.as_text(table))
        survey = f"survey: {{name: A, crs: '{samples.CRS}'}}\ndata: {{files: [part*.xyz]{more}}}\n"
        (tmp_path / "survey.yaml").write_text(f"{survey}system: {system}\n")
        config = load_config(tmp_path / "survey.yaml")
        opened = open_delivery(config.data.delivery(), config.system, samples.CRS, (), False)
        return opened.read()[0], opened.system

    return read


def seasons():
    later = {name: cells[6:] for name, cells in TABLE.items() if not name.endswith(LACKING)}
    return later, {name: cells[:6] for name, cells in TABLE.items()}


def test_each_season_has_a_file_with_its_own_gates(imported, caplog):
    whole, _ = imported("a.gex")
    records, system = imported(TWO, *seasons())
    first, second = flown_systems(system)
    assert list(system.columns) == ["LM1", "HM1", "LM2", "HM2"]
    assert [member.lines for member in system.members] == [(100101,), (100201,)]
    assert (first.system.receiver[0], second.system.receiver[0]) == (-13.35, -11.0)
    np.testing.assert_array_equal(records.data[:6, first.gates], whole.data[:6])
    shared = np.delete(whole.data[6:], [22, 23, 45, 46], axis=1)
    np.testing.assert_array_equal(records.data[6:, second.gates], shared)
    assert np.isnan(records.data[:6, second.gates]).all()
    assert np.isnan(records.data[6:, first.gates]).all()
    assert not caplog.text


def test_one_file_serves_both_once_the_shorter_ones_columns_are_named(imported):
    with pytest.raises(InputError, match=r"LM has 26 columns.* with b\.gex.*`columns`"):
        imported(TWO)
    names = list(TABLE)
    spans = (
        f"{role}: {names.index(f'{stem}[0]') + 1}-{names.index(f'{stem}[0]') + count}"
        for moment, count in (("LM", 24), ("HM", 36))
        for role, stem in ((moment, f"{moment}_Z"), (f"{moment}_std", f"RU_{moment}_Z"))
    )
    records, _ = imported(TWO.replace("b.gex", f"b.gex, columns: {{{', '.join(spans)}}}"))
    np.testing.assert_array_equal(records.data, imported(TWO, *seasons())[0].data)


@pytest.mark.parametrize("flights", ["20200126", "[20200125.02-20200126.02]"])
def test_systems_go_by_flight(imported, flights):
    _, system = imported(f"[{{file: a.gex, flights: {flights}}}, {{file: a.gex}}]")
    assert [member.lines for member in system.members] == [(100201,), (100101,)]


def test_versions_of_lines_and_counted_fiducials_are_those_of_one_system(imported):
    table = {name: cells for name, cells in TABLE.items() if name != "Fid"}
    table["Line"] = ["1001"] * 6 + ["1001.1"] * 6
    one, two = (
        imported("a.gex", table)[0],
        imported(SAME_GATES.replace("100101", "10011"), table)[0],
    )
    np.testing.assert_array_equal([one.line, one.fid], [two.line, two.fid])


def test_lines_may_come_from_navigation_files_and_each_system_has_its_antenna(imported, tmp_path):
    (tmp_path / "b.gex").write_text(FIRST.replace("10.51 3.95", "9.00 3.00"))
    (tmp_path / "a.sps").write_text(samples.sps())
    (tmp_path / "a.lin").write_text(samples.lin())
    bare = {
        name: cells for name, cells in TABLE.items() if "Z[" in name or name in ("Date", "Time")
    }
    records, system = imported(
        TWO.replace("100101", "7"), bare, more=", navigation: [a.sps, a.lin]"
    )
    assert records.line.tolist() == [7] * 6 + [8] * 2
    assert [member.antenna[0] for member in system.members] == [10.51, 9.0]


def test_a_list_of_one_is_that_system(imported):
    (listed, system), (plain, _) = imported("[{file: a.gex}]"), imported("a.gex")
    assert system == samples.SYSTEM
    np.testing.assert_array_equal(listed.data, plain.data)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("[{file: a.gex, lines: 100101}]", "No entry of `system` covers line 100201"),
        ("[{file: a.gex, lines: 1-200000}, {file: b.gex, lines: 100201}]", "100201 is in both"),
        (
            "[{file: a.gex, lines: 100101-100201}, {file: b.gex, flights: 20200126}]",
            r"Line 100201 belongs to both system 1 \(a.gex\) and system 2",
        ),
        ("[a.gex, b.gex]", "would both take all the lines"),
        ("[{file: b.gex, lines: 7}, a.gex]", r"No line of the data is left to system 1 \(b.gex\)"),
        ("[{file: a.gex, flights: 9-3}, b.gex]", r"system.0.flights: '9-3' is no flight"),
        ("[]", "the list is empty"),
    ],
)
def test_each_line_needs_exactly_one_system(imported, system, message):
    with pytest.raises(InputError, match=message):
        imported(system)


def test_flights_must_be_known_and_keep_a_line_together(imported):
    by_flight = "[{file: a.gex, flights: 1}, a.gex]"
    with pytest.raises(InputError, match="line 100101 has no flight number"):
        imported(by_flight, samples.contractor_table())
    with pytest.raises(InputError, match="Line 100101 belongs to both"):
        imported(by_flight, TABLE | {"Flight": ["1"] * 3 + ["2"] * 9})


def test_noise_may_be_given_for_one_system(imported, tmp_path):
    _, system = imported(TWO, *seasons())
    with pytest.raises(InputError, match=r"LM2 has 22 gates.*under the key LM2"):
        check_noise({"LM": 24}, system, tmp_path)
    check_noise({"LM": 24, "LM2": None}, system, tmp_path)
    floor, columns = noise_floor(system, {"LM": [1.0] * 24}, {"LM2": 0.0}), system.columns
    assert (floor[columns["LM1"]] == 1).all()
    assert not floor[columns["LM2"]].any()
