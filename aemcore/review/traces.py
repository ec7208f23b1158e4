"""Many gates' curves as few long ones with NaN between, which a browser draws far faster."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aemcore.tables import Codes, Flags, Floats

Columns = dict[str, NDArray[Any]]

USUAL, WILD = (2, 98), 20.0  # percentiles of each gate, and a factor beyond them
ROOM = 0.03  # of a logarithmic axis, at each end


def coloured_traces(seconds: Floats, values: Floats, colours: int) -> list[Columns]:
    """One trace a colour, which the gates of ``values`` (records, gates) take in turn."""
    return [_flattened(seconds, values[:, turn::colours]) for turn in range(colours)]


def culled_trace(seconds: Floats, values: Floats, cull: Codes, gates: NDArray[Any]) -> Columns:
    """The culled values with their reasons. Each run reaches to its neighbours, or a lone
    culled value would have no length to draw."""
    padded = np.pad(cull, [(1, 1), (0, 0)])
    code = np.where(cull != 0, cull, np.maximum(padded[:-2], padded[2:]))
    culled = np.where(code != 0, values, np.nan)
    return _flattened(seconds, culled, code=code, gate=np.broadcast_to(gates, cull.shape))


def span_of(values: Floats, otherwise: tuple[float, float]) -> tuple[float, float]:
    """The least and the greatest of the values that are known."""
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else otherwise


def span_of_gates(heights: Floats, used: Flags) -> tuple[float, float]:
    """Limits that hold every value in use, and all others that are not next to a change of sign."""
    drawn = heights[:, np.isfinite(heights).any(axis=0)]
    usual = np.nanpercentile(drawn, USUAL, axis=0) if drawn.size else drawn
    low, high = span_of(usual, (1.0, 10.0))
    tame = (heights > low / WILD) & (heights < high * WILD)
    low, high = span_of(heights[used | tame], (low, high))
    room = max((high / low) ** ROOM, 1.1)
    return low / room, high * room


def _flattened(seconds: Floats, values: Floats, **others: NDArray[Any]) -> Columns:
    def gate_by_gate(table: NDArray[Any], gap: float) -> NDArray[Any]:
        return np.pad(table, [(0, 1), (0, 0)], constant_values=gap).T.ravel()

    y = gate_by_gate(values, np.nan)
    drawn = np.isfinite(y)
    drawn[1:] |= drawn[:-1].copy()  # one NaN ends a run
    others["x"] = np.broadcast_to(seconds[:, None].astype(np.float32), values.shape)
    return {"y": y[drawn]} | {name: gate_by_gate(each, 0)[drawn] for name, each in others.items()}
