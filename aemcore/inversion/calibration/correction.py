"""What a time shift and a gain do to a survey, and how well a few soundings then fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aemcore.config.inversion import Common, Smooth
from aemcore.core.system import Channel, Gate, System
from aemcore.core.tables import Floats, Integers, Soundings
from aemcore.inversion.invert import invert
from aemcore.inversion.solution import Solution
from aemcore.inversion.task import Task

Survey = tuple[System, Soundings]

SAMPLE = 16  # soundings
POOR = 1.5  # the misfit over which a cause is sought
HALVINGS = 3
# Gates in the ramp fit only within a microsecond or so of their true time.
DELAYS = tuple(1e-6 * us for us in (1, 2, 3, 4.5, 6, 8, 10, 12, 15, 20, 30, 60, 120, 350))  # s


def corrected(survey: Survey, shift: ArrayLike = 0.0, gain: ArrayLike = 1.0) -> Survey:
    """With gates ``shift`` s later and voltages times ``gain``: one number, or one a moment.

    It is what adding to GateTimeShift and multiplying GateFactor would do. X has the same
    transmitter and clock as Z, so it takes the shift; it has its own coil, and keeps its gain.
    """
    system, soundings = survey
    shifts, gains = (np.broadcast_to(value, len(system.moments)) for value in (shift, gain))
    by_moment = {
        (z.moment, z.system): s for z, s in zip(system.moments, shifts.tolist(), strict=True)
    }
    channels = tuple(delayed(c, by_moment.get((c.moment, c.system), 0.0)) for c in system.channels)
    by_gate = system.by_gate(np.pad(gains, (0, len(channels) - len(gains)), constant_values=1.0))
    scaled = replace(soundings, data=soundings.data * by_gate, std=soundings.std * by_gate)
    return replace(system, channels=channels), scaled


def delayed(channel: Channel, seconds: float) -> Channel:
    gates = tuple(
        Gate(gate.number, gate.centre + seconds, gate.open + seconds, gate.close + seconds)
        for gate in channel.gates
    )
    front_gate = None if channel.front_gate is None else channel.front_gate + seconds
    return replace(channel, gates=gates, front_gate=front_gate)


def sample_of(soundings: Soundings, rows: Integers, count: int = SAMPLE) -> Soundings:
    """At most ``count``, spread evenly over ``rows``."""
    return soundings.take(rows[np.unique(np.linspace(0, len(rows) - 1, count).astype(int))])


def quickened(settings: Common, start: float | str, altitude_std: float) -> Common:
    quick = {
        "start": start,
        "x_component": False,  # its gain is not calibrated
        "tolerance": 0.03,
        "max_iterations": 15,
        "error_floors": (),
        "altitude_fixed_iterations": 0,
        "altitude_std": altitude_std,
    }
    return settings.model_copy(update=quick)


def inverted(thickness: Floats, settings: Common, survey: Survey) -> Solution:
    """Each sounding by itself."""
    return invert(Task(*survey, thickness, settings, linked=False), Smooth()).solution


def misfit_of(thickness: Floats, settings: Common, survey: Survey) -> float:
    """The geometric mean of the soundings' residuals, in which the altitude is one more datum."""
    sample, solution = survey[1], inverted(thickness, settings, survey)
    if len(solution) < 0.75 * len(sample):  # altitudes that cannot be modelled
        return np.inf
    gates = solution.used.sum(axis=1)
    moved = (solution.altitude - sample.altitude[solution.row]) / settings.altitude_std
    squares = (gates * solution.residual**2 + moved**2) / (gates + 1)
    return float(np.exp(np.mean(np.log(squares)) / 2))


def best_amount(
    misfit: Callable[[float], float], amounts: Sequence[float], before: float, *, is_thorough: bool
) -> tuple[float, float]:
    """The least misfit that a correction reaches, and its amount. ``before`` is that of none.

    ``amounts`` are tried each way, rising; a single one is exact.
    """
    left = {0.0: before}
    for sign in (1, -1):
        for amount in amounts:
            left[sign * amount] = misfit(sign * amount)
            if not is_thorough and left[sign * amount] > 1.02 * min(left.values()):
                break
    for _ in range(HALVINGS if len(amounts) > 1 and min(left.values()) < 0.9 * before else 0):
        tried = sorted(left)
        best = tried.index(min(left, key=left.__getitem__))
        for neighbour in tried[max(best - 1, 0) : best + 2]:
            if (between := (neighbour + tried[best]) / 2) not in left:
                left[between] = misfit(between)
    amount = min(left, key=left.__getitem__)
    return left[amount], amount


def gate_bias(soundings: Soundings, solution: Solution) -> Floats:
    """Each gate's median error in STDs; 0 where few soundings use it."""
    data, std = soundings.data[solution.row], soundings.std[solution.row]
    errors = np.ma.array(data - solution.predicted, mask=~solution.used) / std
    return np.ma.median(errors, axis=0).filled(0) * (solution.used.mean(axis=0) > 0.25)
