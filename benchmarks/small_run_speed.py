"""A small survey's `models` in an empty folder, and then a run with nothing to do, on two cores.

    python -m benchmarks.small_run_speed SURVEY.yaml [OTHER_CLONE ...]

Each clone's code runs in turn with this one's, after a first round that compiles.
"""

import shutil
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from aemcore.core.project import project_folder
from tests.support.simulated_survey import finish, start_run

ROUNDS = 3


def main() -> None:
    survey, others = Path(sys.argv[1]), map(Path, sys.argv[2:])
    checkouts, times = [project_folder(), *others], defaultdict(list)
    for _ in range(ROUNDS + 1):
        for checkout in checkouts:
            with TemporaryDirectory() as folder:
                copy = Path(shutil.copytree(survey.parent, f"{folder}/survey"), survey.name)
                for case in ("models", "nothing to do"):
                    started = time.perf_counter()
                    finish(start_run(copy, "models", checkout=checkout))
                    times[case, checkout].append(time.perf_counter() - started)
    for (case, checkout), (_, *seconds) in times.items():
        print(f"{checkout.name}, {case}: {median(seconds):.1f} s, at worst {max(seconds):.1f}")


if __name__ == "__main__":
    main()
