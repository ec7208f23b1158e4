"""Reads .sps files: the records of the frame's GPS receivers, lasers and inclinometers."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.text.damage import Damage
from aemcore.formats.text.decoding import read_blocks
from aemcore.tables import Floats

LASERS = ("HE1", "HE2")
INCLINOMETERS = ("TL1", "TL2")
RECEIVERS = ("GD1", "GD2", "GP1", "GP2")  # the differential ones first
NO_RETURN = 99999.0
_TOKENS = (
    dict.fromkeys(LASERS, (8,))
    | dict.fromkeys(INCLINOMETERS, (8, 9))
    | dict.fromkeys(RECEIVERS, (8, 9, 17))
)
_HEMISPHERES = "NSEW"


def read_sps(paths: Sequence[Path]) -> dict[str, Floats]:
    """For each device, rows of time (s since 1970 UTC) and values, in order of time.

    A laser has its range in m, an inclinometer pitch and roll, and a GPS receiver latitude,
    longitude and height. Degrees of position have no sign: the format leaves the hemisphere open.
    """
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for path in paths:
        _read_file(path, values)
    devices = {}
    for device, flat in sorted(values.items()):
        rows = np.frombuffer(flat).reshape(-1, 1 + len(_TOKENS[device]))
        rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
        rows[~np.isfinite(rows)] = np.nan
        if device in LASERS:
            rows[(rows[:, 1] >= NO_RETURN) | (rows[:, 1] <= 0), 1] = np.nan
        if device in RECEIVERS:
            degrees, minutes = np.divmod(np.abs(rows[:, 1:3]), 100)
            rows[:, 1:3] = degrees + minutes / 60
            rows = rows[(rows[:, 1:3] > 0).any(axis=1)]  # without a fix, both are zero
        if len(rows):
            devices[device] = rows
    return devices


def _read_file(path: Path, values: dict[str, "array[float]"]) -> None:
    damage = Damage(path, "Check that it is an .sps file of version 3.")
    number = count = 0
    for block in read_blocks(path):
        for line in block.decode().upper().replace(",", ".").removesuffix("\n").split("\n"):
            number += 1
            tokens = line.split()
            if not tokens or tokens[0] not in _TOKENS:
                continue
            count += 1
            try:
                if not block.endswith(b"\n") and len(tokens) <= _TOKENS[tokens[0]][-1] + 1:
                    raise ValueError  # the last value may be cut off
                record = _record(tokens)
            except (ValueError, IndexError, OverflowError):
                damage.add(number, f"'{line[:60]}' is not a whole {tokens[0]} record")
            else:
                values[tokens[0]].extend(record)
    if not count:
        raise InputError(f"{path}: has no GPS, laser or tilt records. {damage.cure}")
    damage.report(count)


def _record(tokens: list[str]) -> list[float]:
    if tokens[0] in RECEIVERS:
        tokens = [tokens[0], *filter(None, (token.strip(_HEMISPHERES) for token in tokens[1:]))]
    time = _minute(*tokens[1:6]) + int(tokens[6]) + int(tokens[7]) / 1000
    return [time, *(float(tokens[place]) for place in _TOKENS[tokens[0]])]


@lru_cache(maxsize=16)
def _minute(*fields: str) -> float:
    year, month, day, hour, minute = map(int, fields)
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
