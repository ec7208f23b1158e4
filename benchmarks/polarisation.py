"""How well polarisable ground is modelled, found and inverted. All the data are synthetic.

python -m benchmarks.polarisation forward          against empymod
python -m benchmarks.polarisation clay 100 116     one of the SURVEYS, for this range of seeds
"""

import sys
from pathlib import Path

import numpy as np

from aemcore import read_system
from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.inversion.appraisal import appraisal_of
from aemcore.inversion.invert import invert
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.task import Task
from tests.support.polarised import (
    chargeability_of,
    errors_against_empymod,
    largest_if_forced,
    over_clay,
    with_polarisation,
)

SYSTEM = read_system(Path(__file__).parents[1] / "config/systems/skytem312_ruataniwha.gex")
THICKNESS = layer_thickness(Layering())
SURVEYS = {  # the lines and their soundings, the share of the chargeability, and any deep conductor
    "clay": ((2, 14), lambda easting: 1.0),
    "conductor": ((2, 14), lambda easting: 1.0, 15.0),
    "patch": ((1, 44), lambda easting: np.clip((450 - np.abs(easting - 800)) / 150, 0, 1)),
    "weak": ((1, 14), lambda easting: 0.5, 15.0),
    "none": ((1, 20), lambda easting: 0.0),
}


def against_empymod():
    random, worst, reversals = np.random.default_rng(0), {}, 0
    for exponent in (0.2, 0.4, 0.6, 0.8, 1.0):
        for chargeability in (0.2, 0.5, 0.8, 0.95):
            resistivity = 10 ** random.uniform([1, 1, 2], [3, 2.5, 3.5])
            earth = (resistivity, random.uniform([1, 10], [10, 50]), random.uniform(25, 60))
            pelton = ([0, chargeability, chargeability / 4], 10 ** random.uniform(-4, -2), exponent)
            errors, expected = errors_against_empymod(
                SYSTEM, *earth, *pelton, 100 if exponent > 0.7 else -1
            )
            worst[chargeability, exponent] = errors.max()
            reversals += expected.min() < 0
    print(
        f"{len(worst)} earths, {reversals} with a change of sign. Each one's worst gate, in STDs:"
    )
    print(f"median {np.median([*worst.values()]):.3f}. The worst, by m and c:")
    for key in sorted(worst, key=worst.get)[-3:]:
        print(key, f"{worst[key]:.3f}")


def score(name, seed):
    """Medians over the soundings whose clay has its full chargeability."""
    soundings, clay = over_clay(SYSTEM, seed, *SURVEYS[name])
    full = clay.chargeability == clay.chargeability.max()

    def error(resistivity, rows):
        return np.median(clay.errors_beneath(resistivity, THICKNESS, rows)[full[rows]])

    plain = invert(Task(SYSTEM, soundings, THICKNESS, Common()), Smooth()).solution
    negative = (soundings.data < -3 * soundings.std)[full][:, ~SYSTEM.in_ramp].any(axis=1)
    found = {
        "share negative": negative.mean(),
        "plain residual": np.median(plain.residual[full]),
        "plain factor": error(plain.resistivity, plain.row),
    }
    _, task, outcome = with_polarisation(SYSTEM, soundings, THICKNESS)
    found["share classed"] = full[outcome.solution.row].sum() / full.sum()
    if name == "none":
        return found | {"largest m if forced": largest_if_forced(SYSTEM, soundings, THICKNESS)}
    if not len(outcome.solution):
        return found
    smooth, rows = outcome.solution, outcome.solution.row
    sharp = invert(task, Sharp(), smooth.as_start(len(soundings))).solution
    trust, chargeability = (
        appraisal_of(task.pose(), Smooth(), smooth),
        chargeability_of(smooth.values),
    )
    depths = clay.cover + np.array([0.5, 1]) * clay.thickness.mean() + [0, 40]
    inside, beneath = np.searchsorted(np.cumsum(THICKNESS), depths)
    wrong = chargeability[:, inside] - clay.chargeability[rows]
    return found | {
        "residual": np.median(smooth.residual),
        "smooth factor": error(smooth.resistivity, rows),
        "sharp factor": error(sharp.resistivity, rows),
        "STD beneath": np.median(trust.resistivity_std[:, beneath]),
        "error of m in the clay": np.median(np.abs(wrong)),
        "m beneath": np.median(chargeability[:, beneath]),
        "DOI of m": np.median(trust.doi_polarisation),
    }


def report(name, *seeds):
    scores = {seed: score(name, seed) for seed in range(*map(int, seeds))}
    for seed, found in scores.items():
        print(seed, *(f"{value:.2f}" for value in found.values()))
    print("Least, median and most:")
    for key in max(scores.values(), key=len):
        values = np.array([found[key] for found in scores.values() if key in found])
        within = f", {np.sum(values < 1.5)} of {len(values)} under 1.5" * ("factor" in key)
        print(f"{key}: {values.min():.2f}, {np.median(values):.2f}, {values.max():.2f}{within}")


if __name__ == "__main__":
    against_empymod() if sys.argv[1] == "forward" else report(*sys.argv[1:])
