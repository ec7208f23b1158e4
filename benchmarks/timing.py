"""Timing that the speed benchmarks share."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from aemcore import forward, read_system
from aemcore.config.inversion import Layering
from aemcore.core.project import project_folder
from aemcore.inversion.parameters import layer_thickness

SYSTEM = read_system(project_folder() / "config/systems/skytem312_ruataniwha.gex")
THICKNESS = layer_thickness(Layering())


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        with threadpool_limits(1):
            yield
    finally:
        numba.set_num_threads(before)


def best_seconds(task: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of ``repeats`` calls, after one that warms up."""
    times = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def random_earths(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Resistivities of 35 layers that wander around 50 ohm m, and altitudes of 30 to 70 m."""
    random = np.random.default_rng(0)
    decades = np.clip(1.7 + np.cumsum(random.normal(0, 0.1, (count, 35)), axis=1), 0, 3.3)
    return 10**decades, random.uniform(30, 70, count)


def kernel_seconds(thread_count: int = 1, jacobian: bool = True, count: int = 4096) -> float:
    """The time of one sounding through ``aemcore.forward``."""
    resistivity, altitude = random_earths(count)
    with threads(thread_count):
        return (
            best_seconds(lambda: forward(SYSTEM, resistivity, THICKNESS, altitude, jacobian))
            / count
        )
