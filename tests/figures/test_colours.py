from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex, to_rgba_array
from pydantic import ValidationError

from aemcore.config.figures import ColourScale, Figures
from aemcore.core.errors import InputError
from aemcore.drawing.colours import describe_scale, resistivity_colours, resolve_scale
from aemcore.gridding.grid import Grid
from aemcore.products.slices.pictures import write_slice_image

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.fixture(scope="module")
def ranging(invent):
    """Models that run from low to high above the DOI, and are wild below it."""
    _, (smooth, _) = invent()

    def make(low, high, doi=100.0):
        count = len(smooth.models)
        values = np.where(smooth.tops < 100, np.geomspace(low, high, count)[:, None], 9e4)
        models = replace(smooth.models, resistivity=values, doi_standard=np.full(count, doi))
        return replace(smooth, models=models)

    return make


@pytest.mark.parametrize("vision", VISION)
@pytest.mark.parametrize("palette", ["viridis", "cividis", "plasma"])
def test_lightness_rises_with_resistivity_for_every_reader(palette, vision):
    cmap, norm = resistivity_colours(ColourScale(palette=palette, minimum=1, maximum=1000))
    rgb = cmap(norm(np.geomspace(1, 1000, 13)))[:, :3]
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    luminance = linear @ np.transpose(VISION[vision]) @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) > 0).all()


@pytest.mark.parametrize(
    ("given_limits", "expected"),
    [({}, (0.3, 30)), ({"minimum": 100}, (100, 1000)), ({"maximum": 12}, (0.3, 12))],
)
def test_open_limits_are_round_and_ignore_what_lies_below_the_doi(ranging, given_limits, expected):
    scale = resolve_scale(ColourScale(**given_limits), ranging(0.33, 28))
    assert (scale.minimum, scale.maximum) == expected


def test_models_with_no_doi_still_get_a_scale(ranging):
    assert resolve_scale(ColourScale(), ranging(11, 90, doi=np.nan)).maximum == 1e5


@given(low=st.floats(0.1, 1e3), ratio=st.floats(1, 100))
def test_the_scale_spans_a_decade_and_nearly_all_values(ranging, low, ratio):
    models = ranging(low, low * ratio)
    scale, top = resolve_scale(ColourScale(), models), models.models.resistivity[:, 0]
    assert scale.maximum / scale.minimum > 9.999
    assert np.mean((top >= scale.minimum) & (top <= scale.maximum)) > 0.94


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"colours": {"minimum": 10, "maximum": 10}}, "less than maximum"),
        ({"colours": {"palette": "virdis"}}, "no palette 'virdis'.*viridis"),
        ({"colours": {"classes": [10, 3]}}, "must rise"),
        ({"colours": {"classes": [3, 10], "minimum": 1}}, "Remove minimum"),
        ({"sections": [{"name": "A", "points": [[1, 2], [1, 2]]}]}, "two different"),
        ({"sections": [{"name": "A", "points": [[1, 2], [3, 4]]}] * 2}, "named 'A'"),
    ],
)
def test_settings_that_cannot_be_drawn_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Figures.model_validate(settings)


def colours_at(scale, smooth, values):
    cmap, norm = resistivity_colours(resolve_scale(scale, smooth))
    return [to_hex(colour, keep_alpha=not colour[3]) for colour in cmap(norm(np.array(values)))]


def test_classes_change_colour_at_their_bounds_only(ranging):
    scale = ColourScale(palette="resistivity_rainbow", classes=[3, 10, 200])
    found = colours_at(scale, None, [0.1, 2.99, 3, 9.99, 10, 199, 201, 1e5, np.nan])
    assert found[0:8:2] == found[1:8:2] and len(set(found)) == 5
    assert (found[0], found[-2], found[-1]) == ("#00008f", "#700090", "#00000000")
    even = resolve_scale(ColourScale(palette="turbo_r", classes=4), ranging(1.1, 95))
    assert describe_scale(even) == "turbo_r, classes parted at 1, 3.2, 10, 32, 100 ohm m"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# ohm m\n1 0 0 255\n10 #00ff00\n100 red\nnv 0 0 0", ["#0000ff", "#00ff00", "#ff0000"]),
        ("1 0/0/255 10 0/255/0\n10 lime 100 red\nB 0 0 0", ["#0000ff", "#00ff00", "#ff0000"]),
        ("#0000ff\n0,255,0\nred", ["#0000ff", "#00ff00", "#ff0000"]),
        (
            "INTERPOLATION:DISCRETE\n2,0,0,255,255,<= 2\n50,0,255,0,255,2 - 50\ninf,9,9,9,255,> 50",
            ["#0000ff", "#00ff00", "#090909"],
        ),
    ],
)
def test_a_colour_file_colours_figures_and_geotiffs_alike(ranging, tmp_path, text, expected):
    (file := tmp_path / "scale.txt").write_text(text)
    scale = resolve_scale(ColourScale(file=file), ranging(1.1, 95))
    values = np.kron([[1, 10, 100]], np.ones((9, 9))).astype(np.float32)
    grid = Grid(west=0, north=90, cell_size=10, columns=27, rows=9)
    write_slice_image(tmp_path / "a.tif", Mock(grid=grid, resistivity=values), scale, "EPSG:2193")
    with rasterio.open(tmp_path / "a.tif") as image:
        pixels = np.array([*image.sample([(45, 45), (135, 45), (225, 45)])])[:, :3] / 255
    for found in (pixels, to_rgba_array(colours_at(scale, None, [1, 10, 100]))[:, :3]):
        assert found == pytest.approx(to_rgba_array(expected)[:, :3], abs=0.01)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("10 red\n1 blue", "line 2: the resistivities must rise"),
        ("-1 red\n1 blue", "line 1: a logarithmic scale has no place for -1"),
        ("1 red\n10 0 0 300", "line 2: '0 0 300' is no colour"),
        ("1 red\nblue", "line 2: some lines have a resistivity"),
        ("1 1 0 0\n10 0 0 1", "all its colours are black"),
        ("1,5;0;0;255\n10,5;0;255;0", "line 1: '1,5' is unclear"),
        ("1 red", "too few colours"),
    ],
)
def test_a_bad_colour_file_is_explained(tmp_path, text, complaint):
    (file := tmp_path / "scale.txt").write_text(text)
    with pytest.raises(InputError, match=f"scale.txt.*{complaint}"):
        resolve_scale(ColourScale(file=file), None)
