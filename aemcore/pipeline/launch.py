"""Starts Snakemake on the workflow that comes with the package."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from aemcore.core.project import SURVEY_VARIABLE, project_folder


@contextmanager
def launch(
    survey: Path,
    directory: Path,
    arguments: Sequence[str],
    cores: int | None = None,
    profile: str | None = None,
) -> Iterator["subprocess.Popen[str]"]:
    """Yield the process. All that it and its jobs print comes through its ``stdout``."""
    profiles = project_folder() / "workflow" / "profiles"
    has_options = any(argument.startswith("-") for argument in arguments)
    is_local = not (profile or has_options or os.environ.get("SNAKEMAKE_PROFILE"))
    program = "aemcore.pipeline.quick_snakemake" if is_local else "snakemake"
    command = [sys.executable, "-m", program, *arguments]
    command += ["--snakefile", str(project_folder() / "Snakefile")]
    command += ["--directory", str(directory.absolute()), "--cores", str(cores or "all")]
    command += ["--workflow-profile", str(profiles / "default")]
    if profile:
        command += ["--profile", str(profiles / "slurm") if profile == "slurm" else profile]
    # Not --configfile: Snakemake would parse the YAML too, and refuse forms that we accept.
    variables = {SURVEY_VARIABLE: str(survey.absolute()), "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(
        command,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        if threading.current_thread() is not threading.main_thread():
            yield process
            return
        # Snakemake gets Ctrl+C from the terminal itself, and needs a moment to stop its jobs.
        handlers = {signal.SIGINT: lambda *_: None, signal.SIGTERM: lambda *_: process.terminate()}
        before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        try:
            yield process
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
