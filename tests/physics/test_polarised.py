"""Cole-Cole responses against empymod, and what `forward` makes of Pelton's parameters."""

import numpy as np
import pytest

from aemcore import InputError, forward
from tests.support.measured import measured
from tests.support.polarised import errors_against_empymod

EARTH = ([[80.0, 20.0, 400.0], [30.0, 150.0, 10.0]], [5.0, 25.0], [35.0, 50.0])
PELTON = {"chargeability": [[0, 0.6, 0], [0.9, 0.2, 0]], "time_constant": 1e-3, "exponent": 0.6}


@pytest.mark.parametrize(("chargeability", "exponent"), [(0.8, 0.2), (0.5, 0.6), (0.7, 1.0)])
def test_a_decay_that_changes_sign_against_empymod(system, chargeability, exponent):
    earth = ([150.0, 60.0, 1500.0], [3.0, 20.0], 35.0)
    errors, expected = errors_against_empymod(system, *earth, [0, chargeability, 0], 1e-3, exponent)
    assert expected.min() < 0 < expected[0]
    assert measured("cole-cole", errors.max()) < 0.1


def test_a_trace_of_chargeability_gives_the_plain_response_of_a_tilted_frame(system):
    tilt = {"pitch": [8.0, -5.0], "roll": 4.0}
    plain = forward(system, *EARTH, **tilt)
    found = forward(system, *EARTH, **tilt, **PELTON | {"chargeability": 1e-9})
    np.testing.assert_allclose(found[:, ~system.in_ramp], plain[:, ~system.in_ramp], rtol=2e-3)
    assert np.array_equal(forward(system, *EARTH, **tilt, **PELTON | {"chargeability": 0}), plain)


def test_the_jacobian_matches_finite_differences(system):
    resistivity, thickness, altitude = map(np.array, EARTH)
    data, jacobian = forward(system, *EARTH, True, pitch=6.0, **PELTON)
    for column, step in enumerate(1e-4 * np.eye(4)):
        after, before = (
            forward(
                system, resistivity * np.exp(s[:3]), thickness, altitude + s[3], pitch=6.0, **PELTON
            )
            for s in (step, -step)
        )
        error = np.abs((after - before) / 2e-4 - jacobian[:, :, column])
        assert (error < 1e-4 * (np.abs(data) + np.abs(jacobian).max(axis=2))).all()


def test_a_layer_that_does_not_polarise_may_have_any_time_constant(system):
    unknown = {"time_constant": [[0, 1e-3, np.nan], [1e-3, 1e-3, 0]]}
    assert np.array_equal(
        forward(system, *EARTH, **PELTON | unknown), forward(system, *EARTH, **PELTON)
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"chargeability": 350}, r"chargeability\[0, 0\] is 350 V/V"),
        ({"chargeability": np.nan}, "chargeability"),
        ({"chargeability": [0, 0.5, 0]}, r"shape \(2, 3\)"),
        ({"time_constant": None}, "time_constant is missing"),
        ({"time_constant": 0}, r"time_constant\[0, 1\]"),
        ({"chargeability": 0.99, "exponent": 1}, "phase of 1.37 rad"),
        ({"exponent": 1.2}, r"exponent\[0, 1\]"),
    ],
)
def test_parameters_that_cannot_be_modelled_are_refused(system, change, words):
    with pytest.raises(InputError, match=words):
        forward(system, *EARTH, **PELTON | change)
