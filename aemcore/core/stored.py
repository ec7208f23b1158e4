"""Records, soundings and their system, as files of a store entry."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.core.parquet import line_numbers, read_record, read_table, write_record, write_table
from aemcore.core.system import Position, System
from aemcore.core.tables import Records, Soundings

SYSTEM = "system.json"
RECORDS = "records.parquet"
NAVIGATION = "navigation.json"
SOUNDINGS = "soundings.parquet"
ROUNDS = "rounds.parquet"
NOISE = "noise.parquet"
GROUND = "ground.parquet"

NAVIGATION_FORMAT = 1

LINES_AT_ONCE = 20


def read_stored_system(folder: Path) -> System:
    return read_record(System, folder / SYSTEM)


def read_soundings(folder: Path) -> Soundings:
    return read_table(Soundings, folder / SOUNDINGS)


def read_with_system(folder: Path) -> tuple[System, Soundings]:
    """What ``write_with_system`` wrote: all that an inversion needs."""
    return read_stored_system(folder), read_soundings(folder)


def write_with_system(system: System, soundings: Soundings, folder: Path) -> None:
    write_record(system, folder / SYSTEM)
    write_table(soundings, folder / SOUNDINGS)


def write_antenna(antenna: Position | None, folder: Path) -> None:
    """``antenna`` is where on the frame the positions were taken, if by GPS."""
    navigation = {
        "format": NAVIGATION_FORMAT,
        "at_antenna": antenna is not None,
        "antenna": antenna,
    }
    (folder / NAVIGATION).write_text(json.dumps(navigation) + "\n", encoding="utf-8")


def read_antenna(folder: Path) -> Position | None:
    antenna = json.loads((folder / NAVIGATION).read_bytes())["antenna"]
    return tuple(antenna) if antenna else None


def read_navigation(path: Path, wanted: Callable[[int], bool] = lambda _: True) -> Records:
    """The records of the ``wanted`` lines, with no gates."""
    lines, parts = [line for line in line_numbers(path) if wanted(line)], []
    for start in range(0, max(len(lines), 1), LINES_AT_ONCE):
        part = read_table(Records, path, lines[start : start + LINES_AT_ONCE].__contains__)
        parts.append(replace(part, data=np.empty((len(part), 0)), std=None, x_data=None))
    return Records.concatenate(parts)
