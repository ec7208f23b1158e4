"""Judges priors and constraints by elevation on seeded synthetic surveys.

    python -m benchmarks.priors [--seed N] [--count N] [bores] [conflicts] [hills]

Seeds below 100 served for tuning. Report others.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from aemcore.config.inversion import Common
from aemcore.core.tables import Soundings
from aemcore.inversion.conflicts import CONFLICT, try_prior
from aemcore.inversion.priors import UNGUIDED, Guide, Level, Prior, body_prior, surface_prior
from aemcore.inversion.task import Task
from benchmarks.timing import SYSTEM, THICKNESS
from tests.support import guided_earths as guided
from tests.support.random_earths import ORDERS, Earths, errors, section

Cases = list[tuple[str, int]]


def show(name: str, ratios: list[np.ndarray]) -> None:
    cells = (f"{np.median(r):.2f} ({r.min():.2f} to {r.max():.2f})" for r in np.transpose(ratios))
    print(name, *cells, sep=" | ", flush=True)


def bores(cases: Cases) -> None:
    print("Error at bores left out, with logs over without: median (range)\n | smooth | sharp")
    found = [guided.errors_at_bores(SYSTEM, *case, THICKNESS, case[1] % 4 == 3) for case in cases]
    show("four logs", [after / before for before, after in found])


def hills(cases: Cases) -> None:
    print("Error by elevation over that by depth: median (range)\nbeds | smooth | sharp")
    for cropping_out, lateral in product((False, True), (1.3, 1.1)):
        ratios = []
        for case in cases:
            soundings, truth = guided.hills(SYSTEM, *case, cropping_out)
            guides = Guide(ground=soundings.elevation), UNGUIDED
            models = (guided.guided(SYSTEM, soundings, THICKNESS, g, lateral) for g in guides)
            found = ([errors(each, THICKNESS, truth)[0] for each in both] for both in models)
            ratios.append(np.divide(*found))
        show(f"{'cropping out' if cropping_out else 'buried'}, smooth lateral {lateral}", ratios)


def conflicts(cases: Cases) -> None:
    print("prior | warned of | misfit: median (range) | median residual with it over without")
    trials = defaultdict(list)
    for case in cases:
        soundings, truth = section(SYSTEM, *case)
        for name, prior in right_and_wrong(soundings, truth, np.random.default_rng(case[1])):
            trials[name].append(try_prior(prior, Task(SYSTEM, soundings, THICKNESS, Common())))
    for name, own in trials.items():
        misfits = np.array([trial.misfit for trial in own])
        rise = np.median([trial.residual_with / trial.residual_without for trial in own])
        spread = "{:.1f} ({:.1f} to {:.1f})".format(*np.nanquantile(misfits, [0.5, 0, 1]))
        print(name, f"{np.sum(misfits > CONFLICT)} of {len(own)}", spread, f"{rise:.2f}", sep=" | ")


def right_and_wrong(
    soundings: Soundings, truth: Earths, random: np.random.Generator
) -> Iterator[tuple[str, Prior]]:
    row, known = random.integers(len(soundings)), np.zeros(len(soundings))
    faults = {"right": {}, "3 times too high": {"times": 3}, "3 times too low": {"times": 1 / 3}}
    for name, fault in (faults | {"feet as metres": {"deeper": 3.28}}).items():
        hole = guided.borehole(soundings, truth, row, random, **fault)
        yield f"log, {name}", guided.prior_of(hole, soundings, THICKNESS)
    base = truth.boundaries[:, 0]
    limits = Level(known, 0.0, known), Level(base, 2.0, known)
    for name, times in {"right": 1, "twice too high": 2}.items():
        resistivity = times * truth.resistivity[0, 0]
        yield f"top unit, {name}", body_prior(name, resistivity, 1.2, known, limits, THICKNESS)
    for name, times in {"right": 1, "half as deep": 0.5, "feet as metres": 3.28}.items():
        yield f"surface, {name}", surface_prior(name, Level(times * base, 2.0, known), THICKNESS)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bores, conflicts, hills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--count", type=int, default=5, help="surveys of each order of units")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in given.parts or parts:
        parts[name](list(product(ORDERS, range(given.seed, given.seed + given.count))))
