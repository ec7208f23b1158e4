"""Checks that the noise that a survey states fits its system's moments and gates."""

from pathlib import Path

from aemcore.errors import InputError
from aemcore.system import System


def check_noise(counts: dict[str, int | None], system: System, source: Path) -> None:
    """``counts`` has the number of noise values of each moment, or None for `noise_at_1ms`."""
    gates = {moment.name: len(moment.gates) for moment in system.moments}
    for name, count in counts.items():
        key = f"data.{'noise_at_1ms' if count is None else 'noise'}.{name}"
        if name not in gates:
            raise InputError(f"{source}: has no {name} moment, but {key} is given. Remove it.")
        if count not in (None, gates[name]):
            raise InputError(
                f"{source}: {name} has {gates[name]} gates past RemoveInitialGates, but {key} has "
                f"{count} values. Give one for each of those gates."
            )
