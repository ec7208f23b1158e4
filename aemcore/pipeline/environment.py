"""Sets a process up before it does any numerical work.

How a job gets its memory. On a virtual machine, new pages can take seconds for each GB.
"""

import ctypes
import logging
import os
import platform
import sys
from functools import cache

from threadpoolctl import threadpool_limits

from aemcore.pipeline.hashing import PACKAGE
from aemcore.pipeline.store import Store

logger = logging.getLogger("aemcore")

BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4  # from glibc's malloc.h
PR_SET_THP_DISABLE = 41  # from Linux's prctl.h


def use_threads(threads: int) -> None:
    """Give our kernels ``threads`` threads, whether or not their libraries are loaded yet."""
    if numba := sys.modules.get("numba"):  # it has read its variable, which is now the most
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    else:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
    use_one_blas_thread()


def use_one_blas_thread() -> None:
    """A threaded BLAS sums in an order that depends on its thread count, which changes bytes."""
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))
    threadpool_limits(1)


def announce_compiling() -> None:
    """Say why the first run is slow, if this process has kernels and has to compile one."""
    if event := sys.modules.get("numba.core.event"):
        say = cache(lambda: logger.info("compiling its kernels, once after an install"))
        hooks = {"on_start": lambda *_: say(), "on_end": lambda *_: None}
        event.register("numba:compile", type("Announcer", (event.Listener,), hooks)())


def keep_compiled_code(store: Store) -> None:
    """Find it a home if the package is read-only. This must precede the import of any kernel."""
    if not os.access(PACKAGE, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str((store.housekeeping / "numba").absolute()))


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
