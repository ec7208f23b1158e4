"""The demo survey at other sizes, for the benchmarks that run the whole workflow."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from aemcore.core.project import project_folder

LINE_LENGTH = 19_700  # m
DONE = re.compile(r"\[(\w+)\] done in ([\d.]+) s and (\d+) MB")


def write_survey(folder: Path, lines: int, line_length: float = LINE_LENGTH, **more) -> Path:
    config = project_folder() / "config"
    settings = yaml.safe_load((config / "config.yaml").read_text()) | more
    settings["system"] = str(config / settings["system"])
    settings["simulation"] = {"lines": lines, "line_length": line_length}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "survey.yaml").write_text(yaml.safe_dump(settings))
    return folder / "survey.yaml"


def start_run(survey: Path, *arguments: str, checkout: Path | None = None) -> subprocess.Popen:
    """``checkout`` is a clone whose code is to run, with this environment's packages."""
    home = (checkout or project_folder()).absolute()
    command = [sys.executable, "-m", "aemcore", "run", str(survey.absolute()), *arguments]
    command += ["--cores", "2", "--directory", str(survey.parent.absolute())]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    place = {"cwd": home, "env": os.environ | {"PYTHONPATH": str(home)}}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes, **place)


def finish(process: subprocess.Popen) -> str:
    output, _ = process.communicate()
    if process.returncode:
        sys.exit(output)
    return output
