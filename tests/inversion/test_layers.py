import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from aemcore.config.inversion import Inversion, Layering
from aemcore.inversion.parameters import layer_thickness
from tests.conftest import ROOT

# The depths of the layer boundaries, as Ruataniwha's Table 4.2 and Wairarapa's Table 14 print them.
PRINTED = {
    "ruataniwha": "1 2.1 3.4 4.9 6.5 8.4 10.5 12.8 15.5 18.6 22 25.9 30.3 35.3 40.9 47.3 54.5 62.7 "
    "71.9 82.4 94.2 107.6 122.8 139.9 159.3 181.3 206.1 234.2 266.1 302 342.8 388.9 441 500",
    "wairarapa": "2 4.3 6.8 9.7 12.9 16.6 20.7 25.3 30.6 36.5 43.2 50.7 59.2 68.8 79.7 91.9 105.7 "
    "121.2 138.7 158.5 180.8 206 234.4 266.5 302.6 343.5 389.5 441.4 500",
}


def preset(name):
    return yaml.safe_load((ROOT / "config" / "presets" / f"{name}.yaml").read_text())


@pytest.mark.parametrize("name", PRINTED)
def test_the_presets_give_the_printed_layers(name):
    depths = np.cumsum(layer_thickness(Layering(**preset(name)["model"])))
    pairs = zip(depths.tolist(), map(float, PRINTED[name].split()), strict=True)
    differing = [
        (round(depth, 3), printed) for depth, printed in pairs if round(depth, 1) != printed
    ]
    # One boundary lies 3 mm past the value at which it would round as the report's does.
    assert differing == ([(302.653, 302.6)] if name == "wairarapa" else [])


@pytest.mark.parametrize("name", ["ruataniwha", "wairarapa", "drenthe", "dry_valleys"])
def test_only_ruataniwha_is_the_default(name):
    given = Layering(**preset(name)["model"]), Inversion(**preset(name)["inversion"])
    reported = Inversion(sharp={"vertical_sharp": 200, "lateral_sharp": 400})
    assert (given == (Layering(), reported)) == (name == "ruataniwha")


@given(st.integers(3, 100), st.floats(0.1, 10), st.floats(1, 50))
def test_layers_grow_from_the_first_to_the_last_depth(layers, first, room):
    depth = first * (layers - 1) * room
    thickness = layer_thickness(Layering(layers=layers, first_thickness=first, last_depth=depth))
    assert (len(thickness), thickness[0]) == (layers - 1, first)
    assert thickness.sum() == pytest.approx(depth)
    assert (np.diff(thickness) > -1e-9).all()
