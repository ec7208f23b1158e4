"""`aemcore run`: the workflow, from an installed package."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from aemcore.cli.options import Directory, SurveyFile, Targets
from aemcore.errors import InputError
from aemcore.project import SURVEY_VARIABLE, project_folder


def run(
    survey: SurveyFile,
    targets: Targets = None,
    cores: Annotated[
        int | None, typer.Option("--cores", "-c", min=1, help="Cores to use. Default: all.")
    ] = None,
    directory: Directory = Path(),
    profile: Annotated[
        str | None, typer.Option(help="`slurm`, or the folder of a Snakemake profile.")
    ] = None,
) -> None:
    """Build a survey's results, redoing only what has changed."""
    from aemcore.formats.survey.loading import load_config
    from aemcore.pipeline.plan import check_targets

    check_targets(targets or [])
    load_config(survey)  # its errors need no Snakemake, and no folder made for them
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}. Choose another --directory.") from None

    profiles = project_folder() / "workflow" / "profiles"
    command = [sys.executable, "-m", "snakemake", *(targets or [])]
    command += ["--snakefile", str(project_folder() / "Snakefile")]
    command += ["--directory", str(directory.absolute()), "--cores", str(cores or "all")]
    command += ["--workflow-profile", str(profiles / "default")]
    if profile:
        command += ["--profile", str(profiles / "slurm") if profile == "slurm" else profile]
    # Not --configfile: Snakemake would parse the YAML too, and refuse forms that we accept.
    os.environ[SURVEY_VARIABLE] = str(survey.absolute())
    os.execv(sys.executable, command)
