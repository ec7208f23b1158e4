"""Copies that take no room where the file system can share their bytes."""

import shutil
import sys
from pathlib import Path

FICLONE = 0x40049409  # Linux's request for a copy on write, which XFS, Btrfs and ZFS can make


def copy(source: Path, target: Path) -> None:
    """Make a file that can be changed without any effect on ``source``."""
    if not _clone(source, target):
        shutil.copyfile(source, target)


def share(source: Path, target: Path) -> None:
    """As ``copy``, for two files that nobody is meant to change: they may become one file."""
    if not _clone(source, target):
        try:
            target.hardlink_to(source)
        except OSError:  # on another drive, or one without hard links
            shutil.copyfile(source, target)


def _clone(source: Path, target: Path) -> bool:
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with source.open("rb") as original, target.open("wb") as twin:
            fcntl.ioctl(twin, FICLONE, original.fileno())
    except OSError:
        target.unlink(missing_ok=True)
        return False
    return True
