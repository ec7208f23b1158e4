"""Waveform, repetition, filters, front gate and system response, against time stepping."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from aemcore import InputError, forward, read_system
from aemcore.core.system import Channel, Gate, LowPass, MeasuredResponse, Waveform
from aemcore.inversion.instruments import Instruments, Scene
from aemcore.physics.transform import relaxation_response
from tests.conftest import ROOT
from tests.support.measured import measured
from tests.support.soundings import blank_soundings

STEP = 1e-8
PULSE = Waveform((-6e-5, -1e-5, 0.0, 4e-6, 1e-5), (0.0, 0.9, 1.0, 0.3, 0.0), spacing=2e-4)
GATES = tuple(
    Gate(n, 1e-6 * (a + b) / 2, 1e-6 * a, 1e-6 * b)
    for n, (a, b) in enumerate([(1, 3), (5, 8), (12, 13), (13, 16), (20, 30), (60, 100)], 1)
)


def through(values, filters, step):
    for stage in filters:
        rate = 2 * np.pi * stage.cutoff
        second_order = [rate**-2, 2 * (stage.damping or 0) / rate, 1]
        below = [1 / rate, 1] if stage.damping is None else second_order
        values = signal.lfilter(*signal.bilinear([1], below, 1 / step), values)
    return values


def simulate(moment, tau, weights=None):
    pulses = len(weights) if weights else 24
    times = np.arange(round(-pulses * PULSE.spacing / STEP), round(1.1e-4 / STEP)) * STEP
    signs = weights or moment.waveform.signs
    current = sum(
        signs[back % len(signs)]
        * np.interp(times + back * PULSE.spacing, PULSE.times, PULSE.current)
        for back in range(pulses)
    )
    field = -signal.lfilter(*signal.bilinear([tau, 0], [tau, 1], 1 / STEP), current)
    voltage = through(-np.diff(field) / STEP, moment.coil_filters, STEP)
    middles = times[1:] - STEP / 2
    if moment.front_gate is not None:
        voltage = voltage * (middles > moment.front_gate)
    voltage = through(voltage, moment.receiver_filters, STEP)
    return [voltage[(middles > g.open) & (middles < g.close)].mean() for g in moment.gates]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"coil_filters": (LowPass(2e5, 0.7),), "receiver_filters": (LowPass(3e5),)},
        {"coil_filters": (LowPass(3e5),) * 2, "receiver_filters": (LowPass(3e5),) * 2},
        {"coil_filters": (LowPass(2e5, 1.0),)},
        {"waveform": replace(PULSE, signs=(1, 1, -1, -1))},
        {
            "coil_filters": (LowPass(2e5, 0.99),),
            "receiver_filters": (LowPass(1e5),),
            "front_gate": 1.15e-5,
        },
    ],
    ids=["bare", "filters", "repeated poles", "critical damping", "sign pattern", "front gate"],
)
@pytest.mark.parametrize("tau", [2e-5, 3e-4])
def test_closed_form_equals_simulation(changes, tau):
    moment = replace(Channel(moment="LM", number=1, gates=GATES, waveform=PULSE), **changes)
    found = relaxation_response(moment, np.array([tau]))[:, 0]
    expected = simulate(moment, tau)
    np.testing.assert_allclose(found, expected, rtol=5e-4, atol=1e-6 * np.abs(expected).max())


def response_of(moment, step, begin=0.0, end=np.inf):
    """The second derivative of the filtered current, as a .sr2 holds it."""
    knots = np.array(moment.waveform.times)
    kinks = np.diff(np.diff(moment.waveform.current) / np.diff(knots), prepend=0, append=0)
    fine = np.arange(0, 2e-5, 1e-9)
    filters = moment.coil_filters + moment.receiver_filters
    impulse = through((fine == 0) / 1e-9, filters, 1e-9)
    ticks = np.round(knots / step).astype(int)[:, None] + np.arange(-2, round(2e-5 / step))
    times = np.unique(ticks) * step
    values = sum(
        kink * np.interp(times - knot, fine, impulse, left=0, right=0)
        for knot, kink in zip(knots, kinks, strict=True)
    )
    return MeasuredResponse(tuple(times.tolist()), tuple(values.tolist()), begin, end)


def test_a_system_response_stands_for_waveform_and_filters(system, tmp_path):
    text = (ROOT / "config/systems/skytem312_ruataniwha.gex").read_text()
    gex = tmp_path / "measured.gex"
    gex.write_text(text.replace("SystemResponseConvolution=0", "SystemResponseConvolution=1"))
    rows = ["// computed from the waveform and filters"]
    for moment in system.moments:
        response = response_of(moment, 5e-8)
        period = "2020 01 01 00 00 00 000 2020 12 31 00 00 00 000"
        rows.append(f"{moment.channel} 10 {len(response.times)} {period}")
        rows += [f"{t:.9e} {v:.9e}" for t, v in zip(response.times, response.values, strict=True)]
    gex.with_suffix(".sr2").write_text("\n".join(rows))
    by_response = read_system(gex)
    assert all(moment.responses for moment in by_response.moments)

    earths = ([[3.0, 100.0, 10.0], [300.0, 20.0, 1000.0]], [10.0, 60.0], [35.0, 50.0])
    error = forward(by_response, *earths) / forward(system, *earths) - 1
    assert measured(".sr2", np.abs(error).max()) < 5e-3


def flown_at(*times):
    return blank_soundings(len(times), time=np.array(times))


def test_each_sounding_gets_the_response_of_its_period(system):
    low = system.moments[0]
    slow = replace(low, coil_filters=(LowPass(1e5, 0.9),))
    periods = (response_of(low, 5e-8, 0.0, 100.0), response_of(slow, 5e-8, 200.0, 300.0))
    both = replace(system, channels=(replace(low, responses=periods),))
    earths = (np.full((3, 2), 20.0), np.array([10.0]), np.full(3, 40.0))
    found = Instruments(both, flown_at(250.0, 50.0, 260.0)).respond(slice(3), Scene(*earths), False)
    for row, moment in enumerate([slow, low, slow]):
        expected = forward(replace(system, channels=(moment,)), *earths)[row]
        np.testing.assert_allclose(found[row, 0], expected, rtol=5e-3, atol=1e-3 * expected.max())
    with pytest.raises(InputError, match="file is valid for the LM of 1 soundings"):
        Instruments(both, flown_at(50.0, 150.0))
    with pytest.raises(InputError, match="several periods"):
        forward(both, *earths)


@pytest.mark.parametrize("weight", [-0.5, -0.7, -0.25, 0.5])
def test_a_weighted_earlier_pulse_is_modelled_as_listed(tmp_path, weight):
    """As in an HP system's table, whose RepFreq is not the pulse rate."""
    times = np.r_[np.array(PULSE.times) - PULSE.spacing, PULSE.times]
    current = np.r_[weight * np.array(PULSE.current), PULSE.current]
    rows = ["[General]", "RxCoilPosition1=-13 0 -2", "TxLoopSides=18 18"]
    rows += [f"WaveformLMPoint{n + 1}={times[n]} {current[n]}" for n in range(len(times))]
    rows += [f"GateTimeLM{g.number}={g.centre} {g.open} {g.close}" for g in GATES]
    rows += ["[Channel1]", "TransmitterMoment=LM", "NoGates=6", "RepFreq=22.5"]
    (tmp_path / "hp.gex").write_text("\n".join([*rows, "TiBLowPassFilter=1 3e5"]))
    (moment,) = read_system(tmp_path / "hp.gex").moments
    assert moment.waveform.spacing == pytest.approx(PULSE.spacing)
    for tau in (2e-5, 3e-4):
        found = relaxation_response(moment, np.array([tau]))[:, 0]
        expected = simulate(moment, tau, weights=(1, weight))
        np.testing.assert_allclose(found, expected, rtol=5e-4, atol=1e-6 * np.abs(expected).max())
