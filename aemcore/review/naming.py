"""Names selected values as rows of the edit file."""

from collections import defaultdict
from typing import Any

import numpy as np

from aemcore.errors import InputError
from aemcore.processing.edits import Action, Edit
from aemcore.processing.overrides import edited_records
from aemcore.processing.series import runs
from aemcore.review.window import Line
from aemcore.tables import Flags


def edits_of_values(action: Action, selected: Flags, line: Line) -> list[Edit]:
    """One edit for each block of adjacent gates that share a stretch of (records, gates)."""
    gates_of: dict[tuple[int, int], Flags] = defaultdict(lambda: np.zeros(selected.shape[1], bool))
    for gate, column in enumerate(selected.T):
        for run in runs(column):
            gates_of[run.start, run.stop][gate] = True
    edits = []
    for rows, gates in sorted(gates_of.items()):
        stretch = _stretch(line, slice(*rows))
        edits += [Edit(action=action, **stretch, **block) for block in _blocks(gates, line)]
    return edits


def edits_of_altitude(selected: Flags, line: Line, altitude: float | None) -> list[Edit]:
    """Set the altitude of the selected records, or with None withdraw what has set it."""
    action: Action = "altitude" if altitude else "withdraw_altitude"
    return [Edit(action=action, altitude=altitude, **_stretch(line, run)) for run in runs(selected)]


def _blocks(gates: Flags, line: Line) -> list[dict[str, Any]]:
    if gates.all():
        return [{}]
    blocks = []
    for moment in line.system.moments:
        own = gates[line.system.columns[moment.name]]
        for run in runs(own):
            first, last = moment.gates[run.start].number, moment.gates[run.stop - 1].number
            limits = {} if own.all() else {"first_gate": first, "last_gate": last}
            blocks.append({"moment": moment.name, **limits})
    return blocks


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
