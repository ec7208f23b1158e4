import numpy as np
import pytest

from aemcore.config.data import Delivery
from aemcore.core.errors import InputError
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.mistakes import apparent_resistivity, measurement_problems, strongest_voltage
from tests.support import sample_files as samples


def scaled(table, start, factor):
    def scale(cells):
        return [cell if cell in ("*", "9999") else f"{float(cell) * factor:.8e}" for cell in cells]

    return {
        name: scale(cells) if name.startswith(start) else cells for name, cells in table.items()
    }


TABLE = samples.contractor_table(100)
IN_VOLTS = scaled(TABLE, ("LM", "HM"), 1e-12)
IN_DEGREES = TABLE | {"E_NZTM": ["176.5"] * 100, "N_NZTM": ["-39.9"] * 100}
MISTAKES = {
    "are they in pV/Am4": (TABLE, {"unit": "V/Am4"}),
    "are they in V/Am4": (IN_VOLTS, {}),
    "stronger than any ground": (TABLE, {"unit": "nV/Am4"}),
    "seems to be relative": (TABLE, {"std": "absolute"}),
    "Check data.std": (IN_VOLTS, {"unit": "V/Am4", "std": "absolute"}),
    "relative is a fraction": (scaled(TABLE, "RU", 100), {}),
    "not swapped": (TABLE, {"columns": {"LM": "52-75", "HM": "15-37"}}),
    "most voltages are negative": (scaled(TABLE, ("LM", "HM"), -1), {}),
    "above sea level": (TABLE, {"columns": {"altitude": "Alt"}}),
    "column is DTM": (TABLE, {"columns": {"altitude": "DTM"}}),
    "it is in feet": (scaled(TABLE, "Height", 3.2808), {}),
    "look like degrees": (IN_DEGREES, {}),
    "if they were feet": (scaled(TABLE, ("E_", "N_"), 3.2808), {}),
    "northing swapped": (TABLE, {"columns": {"easting": "N_NZTM", "northing": "E_NZTM"}}),
    "outside the area": (TABLE, {"crs": "EPSG:32660"}),
    "above all its zone": (TABLE | {"Lon": ["170"] * 100, "Lat": ["-45"] * 100}, {}),
    "unit is the degree": (TABLE, {"crs": "EPSG:4326"}),
    "unit is the US survey foot": (TABLE, {"crs": "EPSG:2227"}),
    "no known coordinate system": (TABLE, {"crs": "NZ"}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_costly_mistake_is_named(imported, message):
    table, settings = MISTAKES[message]
    with pytest.raises(InputError, match=message):
        imported(table, **settings)


def test_a_part_in_another_unit(imported):
    parts = (
        {name: cells[rows] for name, cells in table.items()}
        for table, rows in ((TABLE, slice(80)), (IN_VOLTS, slice(80, 100)))
    )
    with pytest.raises(InputError, match=r"part0\.xyz are 1e\+12 times those of part1"):
        imported(*parts)


@pytest.mark.parametrize("name", ["DEM_Clearance", "Elevation"])
def test_a_height_may_have_any_name_beside_the_grounds_column(imported, name):
    text = samples.as_text(TABLE).replace("Height", name)
    assert imported(text, columns={"altitude": name}).altitude[0] == samples.ALTITUDE


def test_the_user_has_the_last_word(imported, caplog):
    assert len(imported(IN_VOLTS, implausible="warn")) == 100
    assert "no ground has" in caplog.text


def test_gate_factor_is_never_applied_twice(save):
    gex = save("a.gex", samples.GEX.read_text().replace("GateFactor=1", "GateFactor=0.94", 1))
    xyz = save("a.xyz", samples.as_text(TABLE))

    def factor(path, **settings):
        opened = OpenDelivery(Delivery(files=[path], **settings), gex, samples.CRS)
        return opened.system.moments[0].gate_factor

    with pytest.raises(InputError, match="count twice"):
        factor(xyz)
    assert (factor(xyz, gate_factor="applied"), factor(xyz, gate_factor="apply")) == (1, 0.94)
    assert factor(save("a_dat.xyz", samples.workbench(samples.dat_table()))) == 1


def test_the_closed_forms_agree_with_empymod():
    empymod = pytest.importorskip("empymod")
    times = np.geomspace(2e-5, 1e-2, 8)

    def voltage(height, depths, resistivities):
        field = empymod.bipole(
            [0, 0, -height, 0, 90],
            [5, 0, -height, 0, 90],
            depths,
            [2e14, *resistivities],
            times,
            signal=0,
            msrc="b",
            mrec=True,
            epermH=np.zeros(len(depths) + 1),
            verb=0,
        )
        return np.abs(4e-7 * np.pi * field)

    assert apparent_resistivity(voltage(1, [0], [100]), times)[4] == pytest.approx(100, rel=0.03)
    shares = voltage(40, [0, 0.1], [0.01, 1e5]) / strongest_voltage(40, times)
    assert 0.9 < shares.max() < 1.01


def over_low_ground():
    """20 km of synthetic records, whose voltages fall with the cube of the height."""
    along = np.arange(2000) * 10.0
    ground = 25 + 8 * np.sin(along / 170)
    height = 45 + 6 * np.sin(along / 110) - 0.3 * (ground - 25)
    data = samples.voltages(1) * (height[:, None] / 40) ** -3
    place = {"line": np.ones(2000), "easting": along, "northing": 0 * along}
    return place | {"data": data, "altitude": height, "elevation": ground}


def test_the_voltages_show_a_wrong_altitude_of_a_believable_size(caplog):
    fields = over_low_ground()
    height, ground = fields["altitude"], fields["elevation"]

    def problems(**changed):
        return " ".join(map(" ".join, measurement_problems(fields | changed, samples.SYSTEM)))

    assert not problems()
    assert not problems(altitude=np.full(2000, 45.0))
    assert not caplog.records
    assert "above sea level" in problems(altitude=height + ground)
    assert "not swapped" in problems(altitude=ground, elevation=height)
    assert not problems(altitude=ground, elevation=np.full(2000, np.nan))
    assert "do not weaken" in caplog.text
