"""Records, soundings and their system, as files of a store entry."""

from pathlib import Path

from aemcore.formats.store.parquet import read_record, read_table, write_record, write_table
from aemcore.system import System
from aemcore.tables import Soundings

SYSTEM = "system.json"
RECORDS = "records.parquet"
NAVIGATION = "navigation.json"
SOUNDINGS = "soundings.parquet"
ROUNDS = "rounds.parquet"
NOISE = "noise.parquet"
GROUND = "ground.parquet"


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
