"""What the study and the two inversion options achieve on synthetic earths.

The rule that recommends was chosen on seeds 0-2 and 101-103, so it is measured on others.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aemcore import read_system
from aemcore.config.inversion import Anisotropy, Common, Smooth
from aemcore.config.study import Study
from aemcore.core.system import System
from aemcore.core.tables import Floats
from aemcore.products.study.scores import Score, biased_gates, corner, recommend
from tests.support.earths import EARTHS, VALLEY_STRIKE
from tests.support.studies import KnownSurvey, delayed

SYSTEM_FILE = Path(__file__).parents[1] / "config/systems/skytem312_ruataniwha.gex"
SEEDS = (201, 202, 203)
WIDE = Study(vertical=(1.2, 1.5, 2.0, 3.0, 5.0), lateral=(1.03, 1.1, 1.3, 2.0))
RULES = ("recommended", "corner", "soundings", "2.0/1.3", "worst")
DELAYS = (0.0, 2e-6, -2e-6)  # s
ANISOTROPY_RATIO = 4.0
ERROR_FLOORS = (0.2, 0.1)


def excesses(scores: Sequence[Score], errors: Floats) -> str:
    """By how many per cent the true error of each rule's choice exceeds the grid's best."""
    choices = (
        recommend(scores),
        corner(scores),
        min(scores, key=lambda score: score.held_out_misfit),
        next(score for score in scores if (score.vertical, score.lateral) == (2.0, 1.3)),
        scores[int(errors.argmax())],
    )
    found = [errors[scores.index(choice)] if choice else np.nan for choice in choices]
    return "".join(f"{100 * (error / errors.min() - 1):12.1f}" for error in found)


def compare_rules(system: System) -> None:
    print(f"{'Error over the best (%)':26}" + "".join(f"{rule:>12}" for rule in RULES))
    default = np.flatnonzero([factors in Study().grid() for factors in WIDE.grid()])
    for seed in SEEDS:
        for earth in EARTHS:
            scores, errors = KnownSurvey.over(system, earth, seed).study(WIDE.grid())
            print(f"{f'{earth} {seed}, wide':26}{excesses(scores, errors)}")
            within = excesses([scores[index] for index in default], errors[default])
            print(f"{f'{earth} {seed}, default':26}{within}", flush=True)


def inject_timing_errors(system: System) -> None:
    print("\nTiming error: largest |bias| of a gate (std), biased gates, overall misfit")
    for earth in EARTHS:
        cells = []
        for delay in DELAYS:
            survey = KnownSurvey.over(system, earth, SEEDS[0], flown_with=delayed(system, delay))
            (score,), _ = survey.study([Smooth()])
            largest, count = np.abs(score.gates.bias).max(), biased_gates(score.gates).sum()
            cells.append(f"{delay * 1e6:+.0f} us: {largest:5.2f} {count:2d} {score.misfit:5.2f}")
        print(f"{earth:10}" + "    ".join(cells))


def constrain_along_strike(system: System) -> None:
    print("\nBuried valley, RMS log10 error: isotropic, along the strike, across it")
    strikes = (VALLEY_STRIKE, VALLEY_STRIKE + 90)
    options = [None, *(Anisotropy(strike=strike, ratio=ANISOTROPY_RATIO) for strike in strikes)]
    for seed in SEEDS:
        survey = KnownSurvey.over(system, "valley", seed, lines=5)
        errors = [survey.error(survey.invert(settings=Common(anisotropy=a))) for a in options]
        print(f"{seed:<10}" + "".join(f"{error:8.4f}" for error in errors))


def run_in_stages(system: System) -> None:
    print("\nSingle run, then staged: error, median residual, iterations")
    for earth in EARTHS:
        survey = KnownSurvey.over(system, earth, SEEDS[0])
        for start in ("auto", 3.0, 3000.0):
            cells = []
            for floors in ((), ERROR_FLOORS):
                outcome = survey.invert(settings=Common(start=start, error_floors=floors))
                residual, steps = np.median(outcome.solution.residual), len(outcome.history)
                cells.append(f"{survey.error(outcome):8.3f}{residual:7.2f}{steps:4d}")
            print(f"{earth:10}{start!s:8}" + "    ".join(cells))


def main() -> None:
    system = read_system(SYSTEM_FILE)
    inject_timing_errors(system)
    constrain_along_strike(system)
    run_in_stages(system)
    print()
    compare_rules(system)


if __name__ == "__main__":
    main()
