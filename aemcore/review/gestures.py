"""Turns a box that was dragged on a plot into edits."""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, FiniteFloat

from aemcore.errors import InputError
from aemcore.processing.edits import ALTITUDE_RANGE, Edit
from aemcore.processing.overrides import edited_records
from aemcore.review.window import Line
from aemcore.system import System


class Drag(BaseModel):
    """A box in a plot's own units, and the choices in force when it was drawn."""

    plot: Literal["altitude", "LM", "HM", "section", "residual"]
    start: FiniteFloat  # s
    end: FiniteFloat
    bottom: FiniteFloat
    top: FiniteFloat
    action: Literal["remove", "restore"] = "remove"
    both_moments: bool = True
    late_gates: bool = False


def edits_of(drag: Drag, line: Line, system: System) -> list[Edit]:
    """What a drag asks for. On the section or the residual it takes all gates of all moments."""
    rows = line.rows_between(drag.start, drag.end)
    if rows.start >= rows.stop:
        raise InputError("No record lies in that box. Drag across a longer stretch.")
    stretch = _stretch(line, rows)
    if drag.plot == "altitude":
        return [Edit(action="altitude", altitude=_altitude(drag), **stretch)]
    if drag.plot not in system.columns or (drag.both_moments and not drag.late_gates):
        return [Edit(action=drag.action, **stretch)]
    if not drag.late_gates:
        return [Edit(action=drag.action, **stretch | {"moment": drag.plot})]
    cut = _first_gate_time(drag, line, rows, system)
    edits = []
    for moment in system.moments:
        late = [gate.number for gate in moment.gates if gate.centre >= cut]
        if late and (drag.both_moments or moment.name == drag.plot):
            gates = {"moment": moment.name, "first_gate": late[0]}
            edits.append(Edit(action=drag.action, **stretch | gates))
    return edits


def _stretch(line: Line, rows: slice) -> dict[str, Any]:
    """The limits that name these records: fiducials, unless times name them more exactly."""
    choices = []
    for by, places in (("fid", line.records.fid[rows]), ("time", line.records.time[rows])):
        if np.isfinite(places).all():
            limits = {"line": line.number, "by": by, "start": places.min(), "end": places.max()}
            named = edited_records(Edit(action="remove", **limits), line.records)
            # Rounded stamps take in a few neighbours, but repeating ones a stretch elsewhere.
            if np.ptp(np.flatnonzero(named)) + 1 == named.sum():
                choices.append((named.sum(), limits))
    if not choices:
        raise InputError(
            f"Neither fiducials nor times tell that stretch from the rest of line {line.number}, "
            "so no edit can name it. Check the columns `fid` and `timestamp` of the delivery."
        )
    return min(choices, key=lambda choice: choice[0])[1]


def _altitude(drag: Drag) -> float:
    altitude, (low, high) = round((drag.bottom + drag.top) / 2, 1), ALTITUDE_RANGE
    if not low <= altitude <= high:
        raise InputError(f"{altitude:g} m cannot be modelled. Drag between {low:g} and {high:g} m.")
    return altitude


def _first_gate_time(drag: Drag, line: Line, rows: slice, system: System) -> float:
    """The time in s of the first gate after the turn-off that lies mostly below the box's top."""
    columns = system.columns[drag.plot]
    values = np.abs(line.processed.data[rows, columns])
    below = (values <= drag.top).sum(axis=0) > (values > drag.top).sum(axis=0)
    below &= ~system.in_ramp[columns]
    if not below.any():
        raise InputError("No gate lies under the top of that box. Start above the first to edit.")
    return float(system.gate_times[columns][below.argmax()])
