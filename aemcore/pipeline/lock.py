"""Keeps two runs out of one working folder."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from aemcore.core.errors import InputError
from aemcore.pipeline.store import Store


@contextmanager
def lock(store: Store) -> Iterator[None]:
    """Lock the folder until the block or the process ends, however it ends."""
    store.housekeeping.mkdir(parents=True, exist_ok=True)
    holder, claim = store.housekeeping / "lock_holder", FileLock(store.housekeeping / "lock")
    try:
        claim.acquire(blocking=False)
    except Timeout:
        who = ""
        with suppress(OSError):
            who = f" ({holder.read_text(encoding='utf-8')})"
        raise InputError(
            f"{store.directory.resolve()}: another aemcore run{who} is working in this "
            "folder. Wait for it to end, or choose another folder with --directory."
        ) from None
    try:
        holder.write_text(f"process {os.getpid()} on {platform.node()}", encoding="utf-8")
        yield
    finally:
        claim.release()
