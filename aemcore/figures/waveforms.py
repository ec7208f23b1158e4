"""The transmitter's waveforms and the receiver's gates."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from aemcore.figures.keys import set_time_axis
from aemcore.figures.label import SurveyLabel
from aemcore.figures.sheet import BLUE, INK, ORANGE, TITLE_BLOCK, Box, Sheet
from aemcore.system import Moment, System

ROW_HEIGHT, PANEL_HEIGHT = 2.25, 1.5  # inches
MILLISECONDS, MICROSECONDS = 1e3, 1e6
CURRENT_LIMITS = (-0.08, 1.2)
LABEL_GAP = 0.045  # the share of the axis that a gate's number needs


def draw_waveforms(label: SurveyLabel, system: System, path: Path) -> None:
    """Save a figure with a row for each moment: the pulse, and its turn-off with the gates."""
    count = len(system.moments)
    edges = np.array([(gate.open, gate.close) for gate in system.gates]) * MICROSECONDS
    # Start early enough to show the fall of the current, even where every gate comes after it.
    ramps = np.array([moment.waveform.times[-1] for moment in system.moments]) * MICROSECONDS
    times = np.append(edges, ramps[ramps > 0] / 4)
    with Sheet(label, 8.0, count * ROW_HEIGHT + TITLE_BLOCK + 0.25) as sheet:
        for row, moment in enumerate(system.moments):
            bottom = 0.75 + (count - 1 - row) * ROW_HEIGHT
            _draw_pulse(sheet.axes(Box(0.7, bottom, 2.2, PANEL_HEIGHT)), moment)
            gates = sheet.axes(Box(3.15, bottom, 4.6, PANEL_HEIGHT))
            set_time_axis(gates, times)
            _draw_gates(gates, moment)
        footer = "Bands are the gates, numbered as in the system file."
        if system.in_ramp.any():
            footer += " Orange ones open in the ramp."
        sheet.save(path, "Waveforms and gates", footer=footer)


def _draw_pulse(axes: Axes, moment: Moment) -> None:
    waveform = moment.waveform
    axes.plot(np.array(waveform.times) * MILLISECONDS, waveform.current, color=INK)
    axes.set(title=f"{moment.name} pulse", ylim=CURRENT_LIMITS, yticks=[0, 0.5, 1])
    axes.set(xlabel="Time (ms)", ylabel="Current / peak current")
    axes.grid(True)


def _draw_gates(axes: Axes, moment: Moment) -> None:
    waveform = moment.waveform
    to_share = axes.transData + axes.transAxes.inverted()
    # The ramp is straight between its corners in time, and so curved on this axis.
    shares = np.column_stack([np.linspace(0, 1, 600), np.zeros(600)])
    times = to_share.inverted().transform(shares)[:, 0]
    axes.plot(times, np.interp(times / MICROSECONDS, waveform.times, waveform.current), color=INK)
    axes.set(title=f"{moment.name} turn-off and gates", ylim=CURRENT_LIMITS, yticks=[0, 0.5, 1])
    axes.tick_params(labelleft=False)
    last_label = -np.inf
    for gate in moment.gates:
        colour = ORANGE if gate.open < waveform.times[-1] else BLUE
        span = (gate.open * MICROSECONDS, gate.close * MICROSECONDS)
        axes.axvspan(*span, 0, 0.88, color=colour, alpha=(0.2, 0.38)[gate.number % 2], linewidth=0)
        share = to_share.transform((gate.centre * MICROSECONDS, 0))[0]
        if share - last_label >= LABEL_GAP:
            axes.text(share, 0.91, str(gate.number), transform=axes.transAxes, ha="center", size=7)
            last_label = share
