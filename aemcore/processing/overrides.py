"""What a line's manual edits mean for its records. Of two edits that overlap, the later holds."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aemcore.errors import InputError
from aemcore.processing.edits import Edit
from aemcore.system import System
from aemcore.tables import Flags, Floats, Records, Table

logger = logging.getLogger(__name__)

ROUNDING = 1e-3  # s or fiducials: limits are written with fewer digits than the records have


@dataclass(frozen=True, kw_only=True, eq=False)
class Overrides(Table):
    """A person's decisions, record by record."""

    removed: Flags  # (records, gates)
    restored: Flags
    altitude: Floats  # NaN where it is left as measured


def resolve_edits(edits: Sequence[Edit], records: Records, system: System) -> Overrides:
    """Apply those edits that name the line of ``records``."""
    removed = np.zeros(records.data.shape, dtype=bool)
    restored = np.zeros_like(removed)
    altitude = np.full(len(records), np.nan)
    for edit in edits:
        if edit.line != records.line[0] or edit.action == "checked":
            continue
        rows = edited_records(edit, records)
        if not rows.any():
            _warn_of_no_records(edit, records)
        if edit.action == "altitude":
            altitude[rows] = edit.altitude
        else:
            values = np.ix_(rows, edited_gates(edit, system))
            removed[values] = edit.action == "remove"
            restored[values] = edit.action == "restore"
    return Overrides(removed=removed, restored=restored, altitude=altitude)


def edited_gates(edit: Edit, system: System) -> Flags:
    """Which of the system's gates an edit names. It must name some."""
    first, last = edit.first_gate or 0, edit.last_gate or np.inf
    named = [
        edit.moment in (None, moment.name) and first <= gate.number <= last
        for moment in system.moments
        for gate in moment.gates
    ]
    if not any(named):
        in_use = (f"{m.name} {m.gates[0].number} to {m.gates[-1].number}" for m in system.moments)
        raise InputError(
            f"The edit file's '{edit.action}' on line {edit.line} names {edit.moment} gates that "
            f"the system does not use. Choose among {' and '.join(in_use)}."
        )
    return np.array(named)


def edited_records(edit: Edit, records: Records) -> Flags:
    """The records within an edit's range, its ends included."""
    place, start, end = _range(edit, records)
    rows = (place >= start - ROUNDING) & (place <= end + ROUNDING)
    return rows | (edit.start is None and edit.end is None)


def _range(edit: Edit, records: Records) -> tuple[Floats, float, float]:
    """The column that an edit's limits refer to, and those limits."""
    return (
        records.fid if edit.by == "fid" else records.time,
        -np.inf if edit.start is None else edit.start,
        np.inf if edit.end is None else edit.end,
    )


def _warn_of_no_records(edit: Edit, records: Records) -> None:
    place, start, end = _range(edit, records)
    logger.warning(
        "The edit '%s' on line %d from %s %.13g to %.13g changes nothing, as no record "
        "lies there. The line runs from %.13g to %.13g.",
        *(edit.action, edit.line, edit.by, start, end, place.min(), place.max()),
    )
