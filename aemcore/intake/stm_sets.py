"""Puts a folder's .stm files together as systems, and finds the receiver that they leave out."""

import os
import re
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import product
from pathlib import Path

import numpy as np

from aemcore.config.systems import MAX_SIZE, SystemFiles
from aemcore.errors import InputError
from aemcore.formats.kinds import folded
from aemcore.formats.systems.stm import read_stm
from aemcore.formats.tables.fields import known_median, read_fields
from aemcore.intake.inventory import Inventory
from aemcore.intake.table_description import open_any_table
from aemcore.system import Position

USUAL_RECEIVER = (-13.3, 0.0, -2.0)
_OFFSET = re.compile(r"(?:txrx|frame)d([xyz])")  # of a folded name


def stm_sets(inventory: Inventory) -> list[SystemFiles]:
    """Each LM file with each HM file, those with like names first; single ones if none pair."""
    by_moment: dict[str, list[Path]] = {"LM": [], "HM": []}
    for path in inventory.ending_in(".stm"):
        try:
            by_moment[read_stm(path).moment.name].append(path)
        except InputError:  # it stands in for a moment that lacks a file, so that its fault is told
            by_moment.setdefault("", []).append(path)
    damaged = by_moment.pop("", [])
    for paths in by_moment.values():
        paths += [damaged.pop()] if damaged and not paths else []
    found = {name: paths for name, paths in by_moment.items() if paths}
    if not found:
        return []
    receiver = _delivered_receiver(inventory.data[0]) or USUAL_RECEIVER
    return [
        SystemFiles(**dict(zip(found, paths, strict=True)), receiver=receiver)
        for paths in sorted(product(*found.values()), key=_likeness, reverse=True)
    ]


def _likeness(paths: tuple[Path, ...]) -> float:
    return SequenceMatcher(None, os.fspath(paths[0]), os.fspath(paths[-1])).ratio()


def _delivered_receiver(data: Path) -> Position | None:
    """From Geoscience Australia's columns, whose y is to port. The coil is behind and above."""
    with suppress(InputError):
        table = open_any_table(data)
        matches = (_OFFSET.fullmatch(folded(name)) for name in table.names)
        roles = {match[1]: [column] for column, match in enumerate(matches) if match}
        if roles.keys() >= {"x", "z"}:
            fields = read_fields(table, roles)
            x, y, z = (round(known_median(fields.get(axis, np.zeros(1))), 2) for axis in "xyz")
            if np.abs([x, y, z]).max() < MAX_SIZE:
                return -abs(x), 0.0 - y, -abs(z)
    return None
