"""Delivered receiver heights and offsets, and where the X coil is."""

import numpy as np
import pytest

from aemcore import read_system
from aemcore.config.data import Delivery
from aemcore.core.flown import coil_of
from aemcore.readers.delivery import OpenDelivery, place_receiver
from tests.support import sample_files as samples

RECEIVER = (-13.0, 0.0, -2.0)
PITCH = np.array([-6.0, -4.0, -3.0, 1.0, 2.0])
ABOVE = 2 * np.cos(np.radians(PITCH)) - 13 * np.sin(np.radians(PITCH))


def placed(pitch=PITCH, **columns):
    found = {"line": np.ones(5), "altitude": np.full(5, 40.0), "pitch": pitch.copy(), **columns}
    place_receiver(found, RECEIVER, "line.dat")
    return found


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("role", "sign", "origin"),
    [("receiver_dz", 1, 0), ("receiver_dz", -1, 0), ("receiver_altitude", 1, 40)],
)
def test_any_convention_gives_the_same_shift_and_pitch(role, sign, origin, sense, caplog):
    found = placed(sense * PITCH, **{role: origin + sign * (ABOVE + 0.2)})
    np.testing.assert_allclose(found["receiver_shift"], [[0, 0, -0.2]] * 5, atol=1e-9)
    np.testing.assert_allclose(found["pitch"], PITCH)
    assert ("nose down" in caplog.text) == (sense < 0)


def test_offsets_on_the_frames_own_axes_leave_the_swing_to_the_pitch():
    found = placed(receiver_dx=np.full(5, 13.1), receiver_dz=np.full(5, 2.0))
    np.testing.assert_allclose(found["receiver_shift"][:, 0], -0.1, atol=0.2)
    assert not found["receiver_shift"][:, 2].any()


def test_impossible_offsets_are_not_used(caplog):
    glitches = placed(receiver_dz=ABOVE + np.array([0, np.nan, 30, 0, 0]))
    np.testing.assert_allclose(glitches["receiver_shift"], 0, atol=1e-9)
    assert not caplog.text
    assert not placed(receiver_dx=np.full(5, -43.0))["receiver_shift"].any()
    assert "its receiver_dx is typically 30.0 m from" in caplog.text


def test_a_system_without_x_channels_gets_them_with_the_coils_place(save, table):
    in_x = {name.replace("_Z", "_X"): cells for name, cells in table.items() if "HM_Z" in name}
    delivery = Delivery(
        files=[save("line.xyz", samples.as_text(table | in_x))], x_receiver=(-14.0, 0.0, 0.0)
    )
    opened = OpenDelivery(delivery, samples.GEX, samples.CRS)
    records, high = opened.read()[0], opened.system.columns["HM"]
    assert coil_of(opened.system, "X").system.receiver == (-14.0, 0.0, 0.0)
    np.testing.assert_array_equal(
        records.data[:, opened.system.columns["HM_X"]], records.data[:, high]
    )


def test_a_gex_and_an_export_have_their_x_channel_read(save, imported):
    text = samples.GEX.read_text()
    channel = text[text.index("[Channel2]") :].replace("[Channel2]", "[Channel3]")
    channel = channel.replace("XYZ=Z", "XYZ=X").replace("RxCoilNumber=1", "RxCoilNumber=2")
    gex = save("with_x.gex", f"{text}\n{channel}")
    assert coil_of(read_system(gex), "X").system.receiver == (-14.65, 0.0, 0.0)

    in_z, table = samples.avg_table(), {}
    for name, cells in in_z.items():  # a third row for each sounding, with HM's values as X
        own = ["3"] * 4 if name == "CHANNEL_NO" else ["9999"] * 4 if "GT" in name else cells[1::2]
        table[name] = cells + own
        if name.startswith("DBDT_Ch2"):
            table[name.replace("Ch2", "Ch3")] = ["9999"] * 8 + cells[1::2]
    records = imported(save("AVG.xyz", samples.workbench(table)), gex=gex)
    np.testing.assert_array_equal(
        records.data[:, 47:], records.data[:, samples.SYSTEM.columns["HM"]]
    )
