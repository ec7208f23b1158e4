"""Keeps two runs out of one working folder."""

import fcntl
import os
from typing import TextIO

from aemcore.errors import InputError
from aemcore.pipeline.store import Store


def lock(store: Store) -> TextIO:
    """Lock the folder until the returned file is closed or the process ends, however it ends."""
    store.housekeeping.mkdir(parents=True, exist_ok=True)
    file = (store.housekeeping / "lock").open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            file.seek(0)
            holder = file.read().strip()
        raise InputError(
            f"{store.directory.resolve()}: another aemcore run ({holder}) is working in this "
            "folder. Wait for it to end, or choose another folder with --directory."
        ) from None
    file.truncate(0)
    file.write(f"process {os.getpid()} on {os.uname().nodename}\n")
    file.flush()
    return file
