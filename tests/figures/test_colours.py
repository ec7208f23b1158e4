from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from aemcore.config.figures import ColourScale, Figures
from aemcore.figures.colours import resistivity_colours, resolve_scale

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
        ({"sections": [{"name": "A", "points": [[1, 2], [1, 2]]}]}, "two different"),
        ({"sections": [{"name": "A", "points": [[1, 2], [3, 4]]}] * 2}, "named 'A'"),
    ],
)
def test_settings_that_cannot_be_drawn_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Figures.model_validate(settings)
