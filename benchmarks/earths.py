"""Judges the solver on seeded synthetic earths, from brine to granite.

    python -m benchmarks.earths [--seed N] [--count N] [--layered]

Seeds up to 100 served for tuning. Report others.
"""

import argparse
from dataclasses import replace

import numpy as np

from aemcore.core.system import System
from benchmarks.timing import SYSTEM, THICKNESS
from tests.support import random_earths as earths

SECTIONS = 20  # of each order of units; every fourth is faulted


def systems() -> dict[str, System]:
    """The SkyTEM312, and two that differ from it as other SkyTEMs do."""
    low, high = SYSTEM.moments
    off_time = replace(low, gates=low.gates[int(SYSTEM.in_ramp.sum()) :])
    small = tuple((x / 2, y / 2) for x, y in SYSTEM.loop)
    short = (off_time, replace(high, gates=high.gates[:-6]))
    return {
        "SkyTEM312": SYSTEM,
        "no ramp gates": replace(SYSTEM, channels=(off_time, high)),
        "small loop": replace(SYSTEM, loop=small, receiver=(-7.0, 0.0, -2.0), channels=short),
    }


def judge_lone_soundings(count: int, seed: int) -> None:
    print("Lone soundings, % smooth / sharp\nsystem | earths | count | over 2 | false body")
    for name, system in systems().items():
        for family in earths.FAMILIES if system is SYSTEM else ["three layers"]:
            size = count if family == "three layers" else count // 4
            soundings, truth = earths.lone_soundings(system, family, size, seed)
            models = earths.smooth_and_sharp(system, soundings, THICKNESS)
            over = [np.mean(each.residual > 2) for each in models]
            false = [earths.false_bodies(system, m, THICKNESS, truth).mean() for m in models]
            cells = (" / ".join(f"{100 * share:.2f}" for share in pair) for pair in (over, false))
            print(name, family, size, *cells, sep=" | ", flush=True)


def judge_sections(seed: int) -> None:
    print("Sections, sharp error over smooth: median (worst)\norder | by layer | at every depth")
    for order in earths.ORDERS:
        ratios = []
        for number in range(SECTIONS):
            section_seed, faulted = seed * SECTIONS + number, number % 4 == 3
            soundings, truth = earths.section(SYSTEM, order, section_seed, faulted)
            smooth, sharp = earths.smooth_and_sharp(SYSTEM, soundings, THICKNESS)
            errors = (earths.errors(each, THICKNESS, truth) for each in (sharp, smooth))
            ratios.append(np.divide(*errors))
        cells = (f"{np.median(each):.2f} ({each.max():.2f})" for each in np.transpose(ratios))
        print(order, *cells, sep=" | ", flush=True)


def judge_few_layers(seed: int) -> None:
    print("Three free layers. Error in %: median (worst section). Error over STD: median (range)")
    print("earths | error, top | base | over STD, top | base")
    for order in ("clay", *earths.ORDERS):
        found = []
        for number in range(seed * SECTIONS, (seed + 1) * SECTIONS):
            if order == "clay":
                soundings, truth = earths.dipping_clay(SYSTEM, number)
            else:
                soundings, truth = earths.section(SYSTEM, order, number, number % 4 == 3)
            sharp = earths.smooth_and_sharp(SYSTEM, soundings, THICKNESS)[1]
            _, outcome, appraisal = earths.few_layers(SYSTEM, soundings, THICKNESS, sharp)
            found.append(earths.depth_errors(outcome.solution, appraisal, truth))
        errors, in_stds = np.transpose(found, (1, 2, 0))
        cells = [f"{np.median(each):.1f} ({each.max():.1f})" for each in 100 * errors]
        cells += [f"{np.median(z):.2f} ({z.min():.2f} to {z.max():.2f})" for z in in_stds]
        print(order, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--count", type=int, default=2400, help="of three-layer soundings")
    parser.add_argument("--layered", action="store_true", help="judge only the few-layer models")
    given = parser.parse_args()
    if not given.layered:
        judge_lone_soundings(given.count, given.seed)
        judge_sections(given.seed)
    judge_few_layers(given.seed)
