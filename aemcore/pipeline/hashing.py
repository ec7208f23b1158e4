"""SHA-256 of files and of plain values."""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from aemcore.core.files import write_text

# A file could change again within one tick of a coarse file-system clock and keep its signature.
SETTLED_NS = 2_000_000_000


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_value(value: Any) -> str:
    """The hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def signature(path: Path) -> list[int]:
    """Numbers that change with every write. Unlike the time stamp, ctime cannot be set back."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns]


class HashCache:
    """Hashes files, remembering the result for as long as a file's signature stays the same."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[str, Any] = {}
        self._seen: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(path.read_bytes()))

    def __call__(self, path: Path) -> str:
        key, now = str(path.absolute()), signature(path)
        match self._seen.get(key) or self._known.get(key):
            case [before, str(digest)] if before == now:
                pass
            case _:
                digest = hash_file(path)
        if time.time_ns() - now[-1] > SETTLED_NS:
            self._seen[key] = [now, digest]
        return digest

    def save(self) -> None:
        """Keep what was asked for. It only saves time, so a failure to write is no error."""
        with suppress(OSError):
            write_text(self._path, json.dumps(self._seen))
