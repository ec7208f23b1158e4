"""Kriging beside PyKrige: one synthetic survey, one variogram, 16 neighbours, one thread.

PyKrige is timed with its compiled moving-window backend. It takes the nearest points and has no
radius, so the two pick different neighbours; the tests compare values on the same ones.
"""

from collections.abc import Callable
from functools import partial
from time import process_time

import numba
import numpy as np
from pykrige.ok import OrdinaryKriging
from threadpoolctl import threadpool_limits

from aemcore.gridding.interpolation import cover
from aemcore.gridding.kriging import NEIGHBOURS, krige
from aemcore.gridding.slices import Variogram

LINES, SOUNDINGS_PER_LINE = 35, 160  # 5,600 soundings, as at Bookpurnong
LINE_SPACING, SOUNDING_SPACING = 170.0, 25.0  # m
CELL_SIZE, RADIUS = 40.0, 400.0  # m
MODEL = Variogram(partial_sill=0.2, range=2000.0, nugget=0.002)
SLICES = 23
REPEATS = 3


def cpu_seconds(task: Callable[[], object]) -> float:
    """The best of a few runs, so that compilation does not count."""
    times = []
    for _ in range(REPEATS):
        start = process_time()
        task()
        times.append(process_time() - start)
    return min(times)


def main() -> None:
    rng = np.random.default_rng(0)
    line, step = np.divmod(np.arange(LINES * SOUNDINGS_PER_LINE), SOUNDINGS_PER_LINE)
    x, y = np.array([step * SOUNDING_SPACING, line * LINE_SPACING]) + rng.normal(
        0, 2, (2, len(line))
    )
    fields = np.sin(x / 700) * np.cos(y / 900) + rng.normal(0, 0.05, (SLICES, len(x)))
    coverage = cover(x, y, CELL_SIZE, RADIUS)
    parameters = {"psill": MODEL.partial_sill, "range": MODEL.range, "nugget": MODEL.nugget}
    peer = OrdinaryKriging(x, y, fields[0], "exponential", parameters, exact_values=False)

    def ours(count: int) -> object:
        return krige(coverage.points, fields[:count], [MODEL] * count, coverage.nodes, RADIUS)

    def theirs() -> object:
        return peer.execute("points", *coverage.nodes.T, backend="C", n_closest_points=NEIGHBOURS)

    numba.set_num_threads(1)
    with threadpool_limits(1):
        reference = cpu_seconds(theirs)
        alone, together = (cpu_seconds(partial(ours, n)) / n for n in (1, SLICES))
    print(f"{len(x):,} soundings, {len(coverage.nodes):,} nodes; CPU seconds a slice")
    print(f"{'PyKrige, without its set-up':30}{reference:8.3f}")
    for label, seconds in (("aemcore, one slice", alone), (f"aemcore, {SLICES} slices", together)):
        print(f"{label:30}{seconds:8.3f}  {reference / seconds:.0f} times faster")


if __name__ == "__main__":
    main()
