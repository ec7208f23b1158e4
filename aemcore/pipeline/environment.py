"""Sets a process up before it does any numerical work."""

import logging
import os
import sys
from functools import cache

from threadpoolctl import threadpool_limits

from aemcore.pipeline.sources import PACKAGE
from aemcore.pipeline.store import Store

logger = logging.getLogger("aemcore")

BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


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
