"""What a time shift and a gain do to a survey."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aemcore.system import Gate, Moment, System
from aemcore.tables import Integers, Soundings

Survey = tuple[System, Soundings]


def corrected(survey: Survey, shift: ArrayLike = 0.0, gain: ArrayLike = 1.0) -> Survey:
    """With gates ``shift`` s later and voltages times ``gain``: one number, or one a moment.

    It is what adding to GateTimeShift and multiplying GateFactor would do. X has the same
    transmitter and clock as Z, so it takes the shift; it has its own coil, and keeps its gain.
    """
    system, soundings = survey
    shifts, gains = (np.broadcast_to(value, len(system.moments)) for value in (shift, gain))
    moments = tuple(map(delayed, system.moments, shifts.tolist()))
    by_name = dict(zip(system.columns, shifts.tolist(), strict=True))
    x_moments = tuple(delayed(x, by_name.get(x.name, 0.0)) for x in system.x_moments)
    by_gate = gains[moment_of_gates(system)]
    scaled = replace(soundings, data=soundings.data * by_gate, std=soundings.std * by_gate)
    return replace(system, moments=moments, x_moments=x_moments), scaled


def delayed(moment: Moment, seconds: float) -> Moment:
    gates = tuple(
        Gate(gate.number, gate.centre + seconds, gate.open + seconds, gate.close + seconds)
        for gate in moment.gates
    )
    front_gate = None if moment.front_gate is None else moment.front_gate + seconds
    return replace(moment, gates=gates, front_gate=front_gate)


def moment_of_gates(system: System) -> Integers:
    """Each gate's index in ``system.moments``."""
    return np.repeat(np.arange(len(system.moments)), [len(m.gates) for m in system.moments])
