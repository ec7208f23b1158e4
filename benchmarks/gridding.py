"""Judges the gridding by leaving out whole lines: every fourth, in four turns.

    python -m benchmarks.gridding [--radius M] [--cell M] [MODELS_inv.xyz ...]

Without files it takes synthetic maps, whose soundings have noise that neighbours on a line share
and a few spikes. The error is that of the delivered grid, read at the soundings that were left out,
in decades. A spot is a cell of the whole survey's map that is the highest or lowest within two
cells, and 5 % off the mean of those at that distance. The gridding was tuned on the seed 0.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import convolve, gaussian_filter, map_coordinates, maximum_filter, minimum_filter

from aemcore.gridding.interpolation import cover, curve_slices, krige_slices
from aemcore.gridding.minimum_curvature import sample_grid
from aemcore.gridding.slices import Interval, interval_means, intervals_between
from aemcore.readers.workbench.models import read_models

FOLDS, SEEDS = 4, range(100, 104)
DEPTHS = (0, 5, 10, 15, 20, 30, 40, 50, 75, 100)
EARTHS = ("hills", "channels", "strike")
LINES, SOUNDINGS, LINE_SPACING, STEP, PIXEL = 20, 130, 200.0, 30.0, 20.0
SPOT = np.log10(1.05)


def synthetic(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lines, the (n, 2) places, and the (n, EARTHS) log10 resistivities."""
    rng = np.random.default_rng(seed)
    line, step = np.divmod(np.arange(LINES * SOUNDINGS), SOUNDINGS)
    x = step * STEP + rng.normal(0, 2, len(line))
    y = line * LINE_SPACING + 8 * np.sin(step / 9 + 2 * line)

    def field(*widths: float) -> np.ndarray:
        image = gaussian_filter(rng.normal(size=(200, 200)), widths, mode="wrap")
        return map_coordinates(image / image.std(), [y / PIXEL, x / PIXEL], order=1, mode="nearest")

    def noise() -> np.ndarray:
        shared = gaussian_filter(rng.normal(size=len(line)), 1)
        spikes = (rng.random(len(line)) < 0.01) * rng.normal(0, 0.3, len(line))
        return 0.04 * shared / shared.std() + spikes

    earths = (
        0.3 * field(15, 15) + noise(),
        0.5 * np.tanh(4 * field(20, 20)) + noise(),
        0.3 * field(30, 8) + 0.05 * field(4, 4) + noise(),
    )
    return line, np.column_stack([x, y]), 2 + np.column_stack(earths)


def count_spots(surface: np.ndarray) -> int:
    ring = np.pad(np.zeros((3, 3)), 1, constant_values=1 / 16)
    rise = surface - convolve(surface, ring)
    peaks = (surface == maximum_filter(surface, 5)) & (rise > SPOT)
    return int(np.sum(peaks | (surface == minimum_filter(surface, 5)) & (rise < -SPOT)))


def judge(
    line: np.ndarray, places: np.ndarray, values: np.ndarray, cell: float, radius: float
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each method's name, its errors (soundings, fields), and its spots by field."""
    fold = np.unique(line, return_inverse=True)[1] % FOLDS
    intervals = [Interval(0, 1)] * values.shape[1]
    for name, method in (("kriging", krige_slices), ("minimum curvature", curve_slices)):
        errors = np.empty_like(values)
        for out in (fold == turn for turn in range(FOLDS)):
            slices = method(cover(*places[~out].T, cell, radius), intervals, 10 ** values[~out])
            found = [sample_grid(s.grid, np.log10(s.resistivity), *places[out].T) for s in slices]
            errors[out] = np.column_stack(found) - values[out]
        whole = method(cover(*places.T, cell, radius), intervals, 10**values)
        yield name, errors, np.array([count_spots(np.log10(one.resistivity)) for one in whole])


def surveys(files: list[Path]) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    for path in files:
        model_set = read_models(path)
        means = interval_means(model_set, intervals_between(DEPTHS), "horizontal")
        table = model_set.models
        yield (
            path.name,
            table.line,
            np.column_stack([table.easting, table.northing]),
            np.log10(means),
        )
    for seed in () if files else SEEDS:
        yield f"synthetic {seed}: {', '.join(EARTHS)}", *synthetic(seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--cell", type=float, default=40.0)
    parser.add_argument("--radius", type=float, default=400.0)
    given = parser.parse_args()
    for title, *survey in surveys(given.files):
        print(title)
        for name, errors, spots in judge(*survey, given.cell, given.radius):
            each = " ".join(f"{rms:.4f}" for rms in np.sqrt(np.nanmean(errors**2, axis=0)))
            overall = np.sqrt(np.nanmean(errors**2))
            print(f"  {name:18} RMS {overall:.4f} ({each}), {spots.sum()} spots")


if __name__ == "__main__":
    main()
