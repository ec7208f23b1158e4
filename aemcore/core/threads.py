"""Runs numba kernels that release the GIL on several threads.

A pool of plain threads, unlike ``parallel=True``, may be entered from any thread and does not spin
while it waits, which matters when jobs share cores. Numba's own thread count sets its size, so
``NUMBA_NUM_THREADS`` and ``numba.set_num_threads`` work as usual.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba


def in_chunks(task: Callable[[slice], object], count: int, size: int) -> None:
    """Call ``task`` on consecutive slices of ``range(count)``, each of ``size`` items at most.

    The slices do not depend on the number of threads, so neither do the results.
    """
    chunks = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    threads = min(numba.get_num_threads(), len(chunks)) if len(chunks) > 1 else 1
    waiting = iter(chunks)

    def work() -> None:
        try:
            for chunk in waiting:
                task(chunk)
        finally:
            deque(waiting, maxlen=0)  # after an error, the other threads stop too

    if threads == 1:
        work()
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        work()
    for other in others:
        other.result()
