"""Writes a moment as a .stm file, for the tests and the benchmark of systems."""

import numpy as np

from aemcore.core.system import Channel
from tests.support.sample_files import SYSTEM


def stm_text(moment: Channel, loop_area: float = SYSTEM.loop_area) -> str:
    """A moment as a .stm file, which has no front gate and no damped filter."""
    wave, stages = moment.waveform, moment.coil_filters + moment.receiver_filters
    points = [*zip(wave.times, wave.current, strict=True), (wave.times[0] + wave.spacing, 0.0)]
    current = "\n".join(f"\t\t\t{time:.9e}\t{value:.6f}" for time, value in points)
    windows = "\n".join(f"\t\t\t{gate.open:.9e}\t{gate.close:.9e}" for gate in moment.gates)
    return f"""\
// Synthetic
System Begin
\tName = Sample {moment.name}
\tType = Time Domain
\tTransmitter Begin
\t\tNumberOfTurns = 1
\t\tPeakCurrent = 1
\t\tLoopArea = 1
\t\tBaseFrequency = {0.5 / wave.spacing:.9g}
\t\tWaveFormCurrent Begin
{current}
\t\tWaveFormCurrent End
\tTransmitter End
\tReceiver Begin
\t\tNumberOfWindows = {len(moment.gates)}
\t\tWindowWeightingScheme = AreaUnderCurve
\t\tWindowTimes Begin
{windows}
\t\tWindowTimes End
\t\tLowPassFilter Begin
\t\t\tCutOffFrequency = {" ".join(f"{stage.cutoff:.0f}" for stage in stages)}
\t\t\tOrder = {" ".join("1" for _ in stages)}
\t\tLowPassFilter End
\tReceiver End
\tForwardModelling Begin
\t\tModellingLoopRadius = {np.sqrt(loop_area / np.pi):.4f}
\t\tOutputType = dB/dt
\t\tZOutputScaling = 1e12
\t\tFrequenciesPerDecade = 6
\tForwardModelling End
System End
"""
