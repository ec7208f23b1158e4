"""The keys that select lines, join moments and give the sense of pitch."""

import numpy as np
import pytest

from aemcore.core.errors import InputError
from tests.support import sample_files as samples


def test_lines_are_selected_and_keep_their_counted_fids(imported, table):
    del table["Fid"]
    records = imported(table, lines="100200-100299")
    assert (set(records.line), records.fid[0], len(records)) == ({100201}, 7, 6)
    with pytest.raises(InputError, match="has no line 5, "):
        imported(table, lines=[100101, 5])


def moment_of(table, other, rows=slice(None)):
    return {name: cells[rows] for name, cells in table.items() if other not in name}


@pytest.mark.parametrize("fids", ["shared", "counted in each file"])
def test_moments_are_joined(imported, table, save, assert_clean, fids):
    high = moment_of(table, "LM", slice(None, None, -1))
    if fids != "shared":
        high["Fid"] = [str(row) for row in range(12)]
    assert_clean(imported(moment_of(table, "HM"), hm_files=save("h.xyz", samples.as_text(high))))


def test_a_record_without_a_partner_keeps_its_moment(imported, table, save, caplog):
    high = save("h.xyz", samples.as_text(moment_of(table, "LM", slice(1, None))))
    records = imported(moment_of(table, "HM", slice(-1)), hm_files=high)
    assert np.isnan(records.data[[0, -1], [-1, 0]]).all()
    assert np.isfinite(records.data[1:-1]).all()
    assert "2 records are in the files of one moment" in caplog.text
    with pytest.raises(InputError, match="no record has the line"):
        imported(moment_of(table, "HM") | {"Line": ["7"] * 12}, hm_files=high)


@pytest.mark.parametrize(
    ("name", "remark", "key", "sign"),
    [
        ("Pitch", "", None, 1),
        ("Tx_Pitch", "", None, -1),
        ("frame_pitch", "", None, -1),
        ("Tx_Pitch", "", "nose_up", 1),
        ("Pitch", "", "nose_down", -1),
        ("Tx_Pitch", "DESC=loop pitch nose up positive", None, 1),
        ("Tx_Pitch", "DESC=nose down is negative", None, 1),
        ("Pitch", "DESC=Tx pitch - nose down + ve", None, -1),
    ],
)
def test_the_sense_of_pitch(imported, table, save, caplog, name, remark, key, sign):
    definition, rows = samples.gdf2(table)
    line = next(line for line in definition.splitlines() if "AngleX" in line)
    save("a.dfn", definition.replace(line, f"{line.replace('AngleX', name)},{remark}"))
    records = imported(save("a.dat", rows), positive_pitch=key)
    np.testing.assert_array_equal(records.pitch, sign * np.array(table["AngleX"], float))
    assert ("nose down" in caplog.text) == (sign < 0 and not key)
