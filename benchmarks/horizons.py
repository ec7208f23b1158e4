"""Judges the horizon `below: 40` on seeded synthetic earths with a dipping clay.

    python -m benchmarks.horizons [--seed N] [--count N]

Seeds below 100 served for tuning. Report others.
"""

import argparse

import numpy as np

from benchmarks.timing import SYSTEM, THICKNESS
from tests.support.clay import horizon_errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--count", type=int, default=30)
    given = parser.parse_args()
    seeds = range(given.seed, given.seed + given.count)
    earths = [horizon_errors(SYSTEM, THICKNESS, seed) for seed in seeds]
    for kind in earths[0]:
        for row, quantity in enumerate(("depth", "thickness", "conductance")):
            errors = np.array([earth[kind][row] for earth in earths])
            medians = np.median(errors, axis=1)
            print(
                f"{kind} {quantity}: median {np.median(errors):.1%}, worst earth "
                f"{medians.max():.1%}, {np.sum(medians <= 0.1)} of {len(earths)} earths and "
                f"{np.mean(errors <= 0.1):.0%} of models within 10 %"
            )


if __name__ == "__main__":
    main()
