"""How a tab shows the data. Plots and gestures share it, so that what is seen is what is edited."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from aemcore.plausibility.mistakes import apparent_resistivity
from aemcore.system import System
from aemcore.tables import Floats

MICROSECONDS = 1e6


class View(BaseModel, frozen=True):
    unit: Literal["voltage", "resistivity"] = "voltage"
    data: Literal["averages", "records"] = "averages"  # which of them the pointer picks
    hidden: frozenset[str] = frozenset({"tilt", "neighbours"})  # panels

    @property
    def label(self) -> str:
        return "|dB/dt| (V/Am⁴)" if self.unit == "voltage" else "app. ρ (Ωm)"  # noqa: RUF001

    def heights(self, voltages: Floats, system: System) -> Floats:
        """Where values of all gates lie on a logarithmic axis; NaN if they have no place on it."""
        size = np.where(voltages == 0, np.nan, np.abs(voltages))
        if self.unit == "voltage":
            return size
        turn_off = [moment.waveform.times[-1] for moment in system.moments for _ in moment.gates]
        delay = np.where(system.in_ramp, np.nan, system.gate_times - np.array(turn_off) / 2)
        return apparent_resistivity(size, delay)


def decay_times(system: System) -> Floats:
    """In µs. Gates before the start of the turn-off have no place on a logarithmic axis."""
    return np.where(system.gate_times > 0, MICROSECONDS * system.gate_times, np.nan)
