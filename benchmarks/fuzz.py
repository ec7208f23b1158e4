"""Feeds a parser damaged files, and fails on anything but a one-paragraph InputError.

    python -m benchmarks.fuzz PARSER|all [SECONDS] [--seed N]

The seconds are CPU time. Each case is seeded, and the input of each new kind of failure is kept.
"""

import argparse
import logging
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from aemcore import forward
from tests.support import sample_files as samples
from tests.support.damaged_files import run_case, targets

SLOW_CASE = 5.0  # s of CPU, for a file of a few kB


def fuzz(parser: str, seconds: float, seed: int) -> int:
    """Print a line of counts, and return the number of faults."""
    forward(samples.SYSTEM, [[100, 10]], [20], [40])  # compiling must not count as a slow case
    target, outcomes, started = targets()[parser], Counter[str](), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        while time.process_time() - started < seconds:
            before = time.process_time()
            outcome, path = run_case(target, Path(folder), f"{seed}/{outcomes.total()}")
            if outcome in ("read", "refused") and time.process_time() - before > SLOW_CASE:
                outcome = "too slow"
            if outcome not in (*outcomes, "read", "refused"):
                kept = shutil.copytree(folder, tempfile.mkdtemp("-fuzz"), dirs_exist_ok=True)
                print(f"{parser}: {outcome} ({Path(kept) / path.name})", flush=True)
            outcomes[outcome] += 1
    faults = outcomes.total() - outcomes["read"] - outcomes["refused"]
    print(
        f"{parser}: {outcomes.total()} cases in {time.process_time() - started:.0f} s of CPU: "
        f"{outcomes['read']} read, {outcomes['refused']} refused, {faults} faults",
        flush=True,
    )
    return faults


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    options.add_argument("parser", choices=[*targets(), "all"])
    options.add_argument("seconds", nargs="?", type=float, default=600)
    options.add_argument("--seed", type=int, default=0)
    given = options.parse_args()
    logging.disable(logging.WARNING)
    parsers = list(targets()) if given.parser == "all" else [given.parser]
    faults = [fuzz(parser, given.seconds, given.seed) for parser in parsers]
    sys.exit(1 if any(faults) else 0)


if __name__ == "__main__":
    main()
