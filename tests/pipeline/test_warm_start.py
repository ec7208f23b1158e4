"""Jobs that are forked from one warm process stay as separate as new processes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from aemcore.pipeline.warm_start import IS_SAFE, WarmStart

pytestmark = pytest.mark.skipif(not IS_SAFE, reason="jobs are forked on Linux alone")

SCRIPTS = {
    "import json; json.spoilt = True": True,
    "import json; assert not hasattr(json, 'spoilt')": True,
    "raise ValueError('on purpose')": False,
    "import sys; sys.exit(1)": False,
    "import os; os.kill(os.getpid(), 9)": False,
    "from nowhere import nothing": False,
    "from wave import open": True,
}
MEETING = """import pathlib, time
pathlib.Path({own!r}).touch()
for _ in range(3000):
    time.sleep(0.01 * (not pathlib.Path({other!r}).exists()))
assert pathlib.Path({other!r}).exists()
"""


def test_each_job_answers_for_itself(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.py").write_text("raise SystemExit('a file of the user was imported')")

    def run(name, source):
        (tmp_path / name).write_text(source)
        return warm.run(name)

    with closing(WarmStart()) as warm:
        assert {source: run("job.py", source) for source in SCRIPTS} == SCRIPTS
        sources = MEETING.format(own="a", other="b"), MEETING.format(own="b", other="a")
        with ThreadPoolExecutor(2) as pool:
            assert all(pool.map(run, ("a.py", "b.py"), sources))
    assert "ValueError: on purpose" in capfd.readouterr().err


def test_a_job_says_once_that_it_compiles(tmp_path, capfd):
    (tmp_path / "job.py").write_text(
        "import logging, numba\n"
        "from aemcore.pipeline.environment import announce_compiling\n"
        "logging.basicConfig(level='INFO')\n"
        "announce_compiling()\n"
        "numba.njit(lambda: 1)(), numba.njit(lambda: 2)()\n"
    )
    with closing(WarmStart()) as warm:
        assert warm.run(str(tmp_path / "job.py"))
    assert capfd.readouterr().err.count("compiling its kernels") == 1


def test_each_job_gets_its_own_number_of_threads(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")  # as on a machine of three cores
    with closing(WarmStart()) as warm:
        for asked, given in ((1, 1), (2, 2), (8, 3)):
            (tmp_path / "job.py").write_text(
                "from numba import get_num_threads\n"
                "from aemcore.pipeline.environment import use_threads\n"
                f"use_threads({asked})\n"
                f"assert get_num_threads() == {given}\n"
            )
            assert warm.run(str(tmp_path / "job.py"))
