"""How a job gets its memory. On a virtual machine, new pages can take seconds for each GB."""

import ctypes
import platform
import sys

M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4  # from glibc's malloc.h
PR_SET_THP_DISABLE = 41  # from Linux's prctl.h


def use_small_pages() -> None:
    """A virtual machine hands its free huge pages back to the host, but keeps its small ones."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def keep_freed_memory() -> None:
    """Let large arrays reuse each other's pages.

    It suits arrays that come again in the same sizes. Ones that grow would leave gaps behind.
    """
    if platform.libc_ver()[0] == "glibc":
        allocator = ctypes.CDLL(None)
        allocator.mallopt(M_MMAP_MAX, 0)
        allocator.mallopt(M_TRIM_THRESHOLD, 2**31 - 1)
