"""Reads an .alc file, Workbench's map from roles to the columns of a contractor's XYZ."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.readers.systems.gex import MAX_GATES
from aemcore.readers.tables.table_file import ABSENT
from aemcore.readers.text.ini import Block, read_blocks_by_name

_ROLES = {
    "Line": "line",
    "Fiducial": "fid",
    "Date": "date",
    "Time": "time",
    "UTMX": "easting",
    "UTMY": "northing",
    "Topography": "elevation",
    "TxAltitude": "altitude",
    "TxPitch": "pitch",
    "TxRoll": "roll",
    "PowerLineMonitor": "powerline",
    "Magnetic": "magnetic",
}
ARRAY_KEYS = {"": "Gate", "_std": "STD", "_in_use": "InUse"}  # by the ending of their roles
_UNUSED = ("TxRxHoriSep", "TxRxVertSep", "RxPitch", "RxRoll", "TxOnTime", "TxOffTime", "TxPeakTime")
_GATE = re.compile(r"(gate|std|inuse)_ch(\d{1,3})(?:_(\d{1,4})|\[(\d{1,4})\])", re.ASCII)


@dataclass(frozen=True)
class ColumnMap:
    """Columns count from 0. A role that the file marks as absent has an empty list."""

    path: Path
    roles: dict[str, list[int]]
    arrays: dict[str, dict[int, list[int]]]  # by their roles' ending, then by channel; from gate 1
    dummy: str
    system: str
    unused: list[str]  # the keys of columns that would change the modelling, but are not read

    def gate_roles(self, channels: Mapping[str, int]) -> dict[str, list[int]]:
        """The columns of `LM`, `LM_std` and so on, given the moments' channels by name."""
        return {
            name + ending: by_channel[channel]
            for ending, by_channel in self.arrays.items()
            for name, channel in channels.items()
            if channel in by_channel
        }


def read_alc(path: Path) -> ColumnMap:
    block = Block(path, "the column map")
    for part in read_blocks_by_name(path).values():
        block.entries |= part.entries
    arrays: dict[str, dict[int, dict[int, int]]] = {"gate": {}, "std": {}, "inuse": {}}
    for key in block.entries:
        if match := _GATE.fullmatch(key):
            gates = arrays[match[1]].setdefault(int(match[2]), {})
            gate = int(match[3] or match[4])
            if gate in gates or gate > MAX_GATES:
                raise block.error(key, f"is given twice, or is beyond {MAX_GATES}. Remove it.")
            gates[gate] = _column(block, key)
    if not arrays["gate"]:
        raise InputError(
            f"{path}: maps no gates, such as Gate_Ch01_01. Check that it is the delivery's .alc."
        )
    measured = (*arrays["gate"].values(), *arrays["std"].values())  # a flag may serve many gates
    if (twice := repeated_column(c for gates in measured for c in gates.values())) is not None:
        raise InputError(
            f"{path}: gives column {twice + 1} to two gates. Correct it, or copy the file again "
            "if it is cut off."
        )
    single = {role: _column(block, key) for key, role in _ROLES.items() if key in block}
    return ColumnMap(
        path,
        {role: [] if column == ABSENT else [column] for role, column in single.items()},
        {end: _listed(block, key, arrays[key.lower()]) for end, key in ARRAY_KEYS.items()},
        block.text("Dummy"),
        block.text("System"),
        [key for key in _UNUSED if block.word(key) not in ("", "-1")],
    )


def repeated_column(columns: Iterable[int]) -> int | None:
    counts = Counter(column for column in columns if column != ABSENT)
    return next((column for column, count in counts.most_common(1) if count > 1), None)


def _column(block: Block, key: str) -> int:
    number = block.whole(key)
    if number < 1 and number != -1:
        raise block.error(key, "must be a column number from 1, or -1 for none. Correct it.")
    return ABSENT if number == -1 else number - 1


def _listed(block: Block, kind: str, channels: dict[int, dict[int, int]]) -> dict[int, list[int]]:
    lists = {}
    for channel, gates in channels.items():
        first, last = min(gates), max(gates)
        if left_out := [gate for gate in range(first, last) if gate not in gates]:
            key = f"{kind}_Ch{channel:02d}_{left_out[0]:02d}"
            raise block.error(key, "is missing. Add it, with -1 if it has no column.")
        if set(gates.values()) != {ABSENT}:
            lists[channel] = [gates.get(gate, ABSENT) for gate in range(min(first, 1), last + 1)]
    return lists
