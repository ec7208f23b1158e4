"""Sets a process up before it imports any numerical library."""

import os

from aemcore.pipeline.sources import PACKAGE
from aemcore.pipeline.store import Store

BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prepare_process(store: Store, threads: int) -> None:
    """Give our kernels ``threads`` threads, and somewhere to keep their compiled code."""
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    # A threaded BLAS sums in an order that depends on its thread count, which would change bytes.
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))
    if not os.access(PACKAGE, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str((store.housekeeping / "numba").absolute()))
