"""Checks that the noise that a survey states fits its system's moments and gates."""

from pathlib import Path

from aemcore.errors import InputError
from aemcore.processing.uncertainty import noise_key
from aemcore.system import System


def check_noise(counts: dict[str, int | None], system: System, source: Path) -> None:
    """``counts`` has the number of noise values of each moment, or None for `noise_at_1ms`."""
    for name, count in counts.items():
        key = f"data.{'noise_at_1ms' if count is None else 'noise'}.{name}"
        if not any(name in (moment.name, moment.kind) for moment in system.moments):
            raise InputError(f"{source}: has no {name} moment, but {key} is given. Remove it.")
        for moment in (m for m in system.moments if noise_key(m, counts) == name):
            if count not in (None, len(moment.gates)):
                own = f", under the key {moment.name}" * (moment.name != name)
                raise InputError(
                    f"{'`system`' if system.members else source}: {moment.name} has "
                    f"{len(moment.gates)} gates past RemoveInitialGates, but {key} has {count} "
                    f"values. Give one for each of those gates{own}."
                )
