"""Records, soundings and their system, as files of a store entry."""

import json
from pathlib import Path

from aemcore.formats.store.parquet import read_record, read_table, write_record, write_table
from aemcore.system import Position, System
from aemcore.tables import Soundings

SYSTEM = "system.json"
RECORDS = "records.parquet"
NAVIGATION = "navigation.json"
SOUNDINGS = "soundings.parquet"
ROUNDS = "rounds.parquet"
NOISE = "noise.parquet"
GROUND = "ground.parquet"

NAVIGATION_FORMAT = 1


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
