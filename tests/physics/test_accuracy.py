"""The forward model against closed forms, empymod, published values and a plain NumPy twin."""

from dataclasses import replace

import empymod
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import mu_0
from scipy.integrate import quad
from scipy.special import erfcx, j0, j1

from aemcore import forward, read_system
from aemcore.config.inversion import Layering
from aemcore.core.system import Channel, Gate, System, Waveform
from aemcore.inversion.parameters import layer_thickness
from aemcore.physics.transform import fit_transform
from tests.support.measured import measured

THICKNESS = layer_thickness(Layering())
TOLERANCE = 2e-3
RAMP = 2e-6


def assert_close(found, expected, system, tolerance=TOLERANCE):
    """Relative, except where a gate near the ramp crosses zero: there, to its neighbours' size."""
    size = np.abs(expected)
    near_ramp = system.gate_times < 2e-5
    size = np.where(near_ramp, np.maximum(size, 0.05 * size.max(axis=-1, keepdims=True)), size)
    assert measured("twin", (np.abs(found - expected) / size).max()) < tolerance


def plain_system(loop, receiver):
    """No filters, a short linear ramp, narrow gates, and pulses too far apart to matter."""
    times = np.geomspace(2e-5, 5e-3, 9)
    gates = tuple(Gate(n, t, t * 0.999, t * 1.001) for n, t in enumerate(times.tolist(), 1))
    waveform = Waveform((-4e3, -2e3, 0.0, RAMP), (0.0, 1.0, 1.0, 0.0), spacing=1e5)
    moment = Channel(moment="HM", number=1, gates=gates, waveform=waveform)
    return System(description="plain", loop=loop, receiver=receiver, channels=(moment,))


def test_published_responses(field_data):
    system = read_system(field_data / "forward" / "skytem312.gex")
    table = pd.read_csv(field_data / "forward" / "responses.csv")
    found = forward(system, table.filter(like="rho_"), THICKNESS, table["altitude"])
    expected = table.filter(regex="^.M_").to_numpy()
    # One ramp gate passes through zero; 1e-12 is far below the LM noise at that time.
    floor = np.where(system.in_ramp, 1e-12, 0.0)
    assert (np.abs(found - expected) <= TOLERANCE * np.abs(expected) + floor).all()
    measured("published, off-time", np.abs(found / expected - 1)[:, ~system.in_ramp].max())


@pytest.mark.parametrize("altitude", [5.0, 10.0, 45.0, 300.0, 500.0])
@pytest.mark.parametrize("resistivity", [0.1, 1.0, 30.0, 2500.0, 1e5])
def test_half_space_in_closed_form(resistivity, altitude):
    """A half-space's impulse response is known for each wavenumber; quadrature sums them."""
    radius, angles = 10.0, np.linspace(0, 2 * np.pi, 128, endpoint=False)
    loop = tuple(zip(radius * np.cos(angles), radius * np.sin(angles), strict=True))
    system = plain_system(loop, (-13.0, 0.0, -2.0))
    height, mu_sigma = 2 * altitude + 2, mu_0 / resistivity

    def impulse(t):
        def integrand(ln_k):
            k = np.exp(ln_k)
            x = k * np.sqrt(t / mu_sigma)
            earth = 2 * x / t * np.exp(-x * x) * (1 / np.sqrt(np.pi) - x * erfcx(x))
            return (
                earth * k**3 * np.exp(-k * height) * j0(13 * k) * 2 * j1(k * radius) / (k * radius)
            )

        highest = np.log(min(40 / height, 7 * np.sqrt(mu_sigma / t)))
        return mu_0 / (4 * np.pi) * quad(integrand, highest - 12, highest, epsabs=0, limit=200)[0]

    nodes = RAMP * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))  # Gauss, over the ramp
    expected = [np.mean([impulse(t - node) for node in nodes]) for t in system.gate_times]
    found = forward(system, [[resistivity]], [], [altitude])[0]
    assert measured("closed form", np.abs(found / expected - 1).max()) < TOLERANCE


@pytest.mark.parametrize("altitude", [12.0, 60.0])
def test_layered_earth_under_the_real_loop_against_empymod(system, altitude):
    plain = plain_system(system.loop, system.receiver)
    resistivity, depths = [80.0, 6.0, 400.0, 25.0], [0.0, 14.0, 50.0, 130.0]
    start, end = np.array(plain.loop), np.roll(plain.loop, -1, axis=0)
    area = np.sum(start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2
    wires = [start[:, 0], end[:, 0], start[:, 1], end[:, 1], -altitude, -altitude]
    x, y, z = plain.receiver
    # The impulse response of H to the loop's eight wires, at the middle of the ramp.
    field = empymod.bipole(
        src=wires,
        rec=[x, y, z - altitude, 0, 90],
        depth=depths,
        res=[2e14, *resistivity],
        epermH=np.zeros(5),
        epermV=np.zeros(5),
        freqtime=plain.gate_times - RAMP / 2,
        signal=0,
        mrec=True,
        srcpts=5,
        strength=1,
        htarg={"dlf": "key_101_2009", "pts_per_dec": -1},
        verb=0,
    )
    found = forward(plain, [resistivity], np.diff(depths), [altitude])[0]
    expected = mu_0 * np.abs(field.sum(axis=1) / area)
    assert measured("empymod", np.abs(found / expected - 1).max()) < TOLERANCE


@pytest.fixture(scope="module")
def twin(system):
    """The same physics with nothing cut short: complex NumPy, dense grids, an areal sum of J0."""
    transform = fit_transform(system, 1e-7, 0.1)
    k = np.exp(np.arange(-15, 1, 0.2))[:, None]
    corners = np.array(system.loop)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    u, v = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2, indexing="ij")
    bessel = area = 0.0
    for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        points = u[..., None] * (a + v[..., None] * (b - a)) - system.receiver[:2]
        weight = (np.outer(weights, weights) * u * (a[0] * b[1] - a[1] * b[0])).ravel()
        bessel += j0(k * np.hypot(*points.reshape(-1, 2).T)) @ weight
        area += weight.sum()

    def respond(resistivity, altitude):
        roots = np.sqrt(k**2 + 1j * transform.frequencies * mu_0 / resistivity[:, None, None])
        admittance = roots[-1]
        for root, thickness in zip(roots[-2::-1], THICKNESS[::-1], strict=True):
            tanh = np.tanh(root * thickness)
            admittance = root * (admittance + root * tanh) / (root + admittance * tanh)
        terms = (admittance - k) / (admittance + k) * k**3 * np.exp(-k * (2 * altitude + 2))
        spectrum = mu_0 / (4 * np.pi) * 0.2 * (bessel / area) @ terms
        return np.concatenate([spectrum.real, spectrum.imag]) @ transform.matrix

    return respond


@given(
    units=st.lists(st.floats(-1, 5), min_size=5, max_size=5),
    altitude=st.floats(10, 300),
)
def test_any_earth_in_range_matches_the_twin(system, twin, units, altitude):
    resistivity = np.repeat(10.0 ** np.array(units), 7)
    found = forward(system, [resistivity], THICKNESS, [altitude])[0]
    assert_close(found, twin(resistivity, altitude), system)


@pytest.mark.parametrize(("level", "altitude"), [(2.0, 35.0), (60.0, 50.0), (8000.0, 12.0)])
def test_jacobian_matches_finite_differences(system, level, altitude):
    model = np.log(level) + np.random.default_rng(1).normal(0, 0.6, 35)
    data, jacobian = forward(system, [np.exp(model)], THICKNESS, [altitude], jacobian=True)
    steps = 1e-2 * np.eye(36)
    above, below = (
        forward(system, np.exp(model + step[:, :-1]), THICKNESS, altitude + step[:, -1])
        for step in (steps, -steps)
    )
    differences = (above - below).T / 2e-2
    largest = np.abs(differences).max(axis=1, keepdims=True)
    assert measured("Jacobian", (np.abs(jacobian[0] - differences) / largest).max()) < 1e-3
    np.testing.assert_allclose(data, forward(system, [np.exp(model)], THICKNESS, [altitude]), 1e-6)


def test_the_order_of_the_corners_does_not_matter(system):
    earth = ([[30.0, 5.0]], [20.0], [40.0])
    clockwise = replace(system, loop=system.loop[::-1])
    np.testing.assert_allclose(forward(clockwise, *earth), forward(system, *earth), rtol=1e-7)
