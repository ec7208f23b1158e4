"""Recognises the files of instruments other than SkyTEM's, which aemcore does not process."""

import re
from pathlib import Path

from aemcore.core.system import System
from aemcore.readers.kinds import folded
from aemcore.readers.text.decoding import read_blocks
from aemcore.readers.text.layout import Layout

SMALLEST_LOOP = 20.0  # m^2: SkyTEM's smallest has 130, and tTEM's has 8
FURTHEST_RECEIVER = 40.0  # m: SkyTEM's is on the frame
TITLE_BYTES = 4000

_SYSTEMS = {
    "ttem": "tTEM, a system towed on the ground",
    "loupe": "Loupe, a system carried on foot",
    "vtem": "VTEM, Geotech's helicopter system",
    "tempest": "TEMPEST, a fixed-wing system",
}
_NAME = re.compile(rf"(?<![a-z])(?:dt)?({'|'.join(_SYSTEMS)})(?![a-z])")  # Workbench adds DT
_GATE_NAMES = {"vtem": re.compile(r"[sb]fz\d+"), "tempest": re.compile(r"emz(non)?hprg\d+")}


def unsupported(system: str) -> str:
    """What to say of a file, after its name."""
    return (
        f"is from {system}, which is not supported: aemcore processes and inverts SkyTEM data "
        "only. Models that Workbench made of it can be mapped, from their _inv export."
    )


def named_system(text: str) -> str | None:
    """The other system that a text names, unless it names SkyTEM too."""
    name = None if "skytem" in text.lower() else _NAME.search(text.lower())
    return _SYSTEMS[name[1]] if name else None


def hinted_system(path: Path) -> str | None:
    """By a file's name and first lines. They may be chatter, so this never decides alone."""
    start = next(read_blocks(path), b"")[:TITLE_BYTES].decode(errors="ignore")
    return named_system(f"{path.name} {start}")


def system_of_table(layout: Layout) -> str | None:
    """By Workbench's DATA TYPE, or by the names that another contractor gives its gates."""
    for name, pattern in _GATE_NAMES.items():
        if any(pattern.fullmatch(folded(column)) for column in layout.names):
            return _SYSTEMS[name]
    return named_system(layout.notes.get("DATA TYPE", ""))


def system_of_gex(path: Path, system: System) -> str | None:
    """By its description, or by a geometry that no SkyTEM frame has."""
    offset = max(map(abs, system.receiver))
    if named := named_system(system.description):
        return named
    if system.loop_area < SMALLEST_LOOP:
        like = f"a ground system such as tTEM or Loupe (its loop has {system.loop_area:.2g} m2)"
    elif offset > FURTHEST_RECEIVER:
        like = f"a system such as TEMPEST (its receiver is {offset:.0f} m from the loop)"
    else:
        return hinted_system(path) if system.receiver[:2] == (0, 0) else None
    return hinted_system(path) or like
