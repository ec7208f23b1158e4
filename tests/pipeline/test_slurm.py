"""The tiled demo through a real Slurm. Opt in with tests/with_slurm.sh."""

import os
import subprocess

import pytest

from benchmarks.simulated_survey import write_survey
from tests.support.workflow import Survey


@pytest.mark.skipif("AEMCORE_TEST_SLURM" not in os.environ, reason="needs tests/with_slurm.sh")
def test_the_tiled_demo_has_the_same_hashes_through_slurm(tmp_path):
    local, cluster = Survey(tmp_path / "local"), Survey(tmp_path / "cluster")
    for survey in (local, cluster):
        write_survey(survey.folder, lines=6, line_length=3700, compute={"tiles": 2})
    cluster.aemcore("run", "survey.yaml", "--cores", 2, "--profile", "slurm")
    states = subprocess.check_output(["squeue", "--noheader", "--states=all", "--format=%T"])
    stages = local.run()
    assert states.split() == [b"COMPLETED"] * len(stages)
    assert cluster.hashes() == local.hashes()
