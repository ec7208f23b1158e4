"""Kills a small survey's run at random moments, and checks that each carries on to the same bytes.

python -m benchmarks.crashes EMPTY_FOLDER [KILLS]
"""

import os
import random
import shutil
import signal
import sys
import time
from pathlib import Path

from tests.support.workflow import Survey

COMMAND = ("run", "survey.yaml", "release", "--cores", 2)


def hashes(survey: Survey) -> tuple[dict, dict]:
    return survey.hashes("results"), survey.hashes("releases")


def main() -> None:
    folder, kills = Path(sys.argv[1]).absolute(), int(sys.argv[2]) if sys.argv[2:] else 20
    inputs = Survey.create(folder / "inputs").folder
    undisturbed = Survey(shutil.copytree(inputs, folder / "undisturbed"))
    # Moments are drawn from the run's own output, so that they suit any machine and any load.
    lines = len(undisturbed.aemcore(*COMMAND).splitlines())
    dice, same = random.Random(0), 0
    for trial in range(kills):
        survey = Survey(shutil.copytree(inputs, folder / f"killed_{trial}"))
        process, last = survey.start(*COMMAND), ""
        for _ in range(dice.randrange(lines - 8)):
            line = process.stdout.readline().strip()
            last = line if "] " in line else last
        time.sleep(dice.random())
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        survey.aemcore(*COMMAND)
        matches = process.returncode == -signal.SIGKILL and hashes(survey) == hashes(undisturbed)
        same += matches
        print(f"{'same' if matches else 'DIFFERENT'}: killed after '{last}'", flush=True)
    print(f"{same} of {kills} killed runs ended in the bytes of the undisturbed run")
    sys.exit(same != kills)


if __name__ == "__main__":
    main()
