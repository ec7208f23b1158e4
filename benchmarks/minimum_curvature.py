"""Minimum curvature beside kriging, on a synthetic layer of the Ruataniwha survey's size."""

from time import process_time

import numpy as np

from aemcore.gridding.interpolation import cover, krige_surface
from aemcore.gridding.minimum_curvature import minimum_curvature, sample_grid
from aemcore.simulation.earth import RandomField, stream, to_grid

LINES, SOUNDINGS_PER_LINE = 125, 848  # 106,000 over 1,000 km2
LINE_SPACING, SOUNDING_SPACING, WANDER = 250.0, 37.0, 6.0  # m
CELL_SIZE, REACH, WAVELENGTH = 50.0, 250.0, 2000.0  # m


def measure(lines: int) -> str:
    random = stream(1, "benchmark")
    along, across = np.meshgrid(
        SOUNDING_SPACING * np.arange(SOUNDINGS_PER_LINE), LINE_SPACING * np.arange(lines)
    )
    across += WANDER * np.sin(along / 300 + random.uniform(0, 2 * np.pi, (lines, 1)))
    easting, northing = to_grid(along.ravel(), across.ravel())
    field = RandomField.draw(random, WAVELENGTH)
    values, coverage = field(easting, northing), cover(easting, northing, CELL_SIZE, REACH)
    start = process_time()
    curved = minimum_curvature(coverage.grid, easting, northing, values, REACH)
    middle = process_time()
    kriged = krige_surface(coverage, values)
    ours, peer = middle - start, process_time() - middle
    truth = field(*np.meshgrid(coverage.grid.easting, coverage.grid.northing))
    errors = [np.sqrt(np.nanmean((each - truth) ** 2)) for each in (curved, kriged)]
    misfit = np.std(sample_grid(coverage.grid, curved, easting, northing) - values)
    return (
        f"{len(values):,} soundings, {np.isfinite(curved).sum():,} nodes, a field of RMS 1\n"
        f"minimum curvature {ours:.1f} s of CPU, kriging {peer:.1f} s, ratio {ours / peer:.2f}\n"
        f"RMS error at the nodes {errors[0]:.4f} against {errors[1]:.4f}; at the data {misfit:.5f}"
    )


if __name__ == "__main__":
    measure(2)  # compiles the kernels
    print(measure(LINES))
