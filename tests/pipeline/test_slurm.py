"""The tiled demo through a real Slurm of two nodes. Opt in with tests/with_slurm.sh."""

import os
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.simulated_survey import write_survey
from tests.support.workflow import Survey


def queue(fields, states="all"):
    command = ["squeue", "--noheader", f"--states={states}", f"--format={fields}"]
    return subprocess.check_output(command, text=True).splitlines()


def kill_an_inversion(folder, run):
    """Kill the first tile that has iterated, and return its log."""
    while not run.done():
        for log in folder.glob("logs/sci_*_tile*/*.log"):
            text = log.read_text()
            if "iteration" in text and "done in" not in text:
                jobs = (job.split() for job in queue("%i %k", "running"))
                for number in (number for number, comment in jobs if comment.endswith(log.stem)):
                    subprocess.run(["scancel", "--full", "--signal=KILL", number], check=True)
                    return log
        time.sleep(0.02)
    return None


@pytest.mark.skipif("AEMCORE_TEST_SLURM" not in os.environ, reason="needs tests/with_slurm.sh")
def test_two_nodes_and_a_killed_job_give_the_hashes_of_a_local_run(tmp_path):
    local, cluster = Survey(tmp_path / "local"), Survey(tmp_path / "cluster")
    for survey in (local, cluster):
        write_survey(survey.folder, lines=6, line_length=3700, compute={"tiles": 2})
    stages = local.run()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(cluster.aemcore, "run", "survey.yaml", "--cores", 2, "--profile", "slurm")
        killed = kill_an_inversion(cluster.folder, run)
    run.result()
    assert killed and "carrying on after iteration" in killed.read_text()
    states = Counter(queue("%T"))
    assert states["COMPLETED"] == len(stages) == states.total() - 1
    assert set(queue("%N")) == {"first", "second"}
    assert cluster.hashes() == local.hashes()
