"""`aemcore run`: the workflow, from an installed package."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from aemcore.cli.options import Directory, SurveyFile, Targets
from aemcore.errors import InputError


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
    from aemcore.cli.watching import watch
    from aemcore.formats.survey.loading import load_config
    from aemcore.pipeline.launch import launch
    from aemcore.pipeline.lock import lock
    from aemcore.pipeline.store import Store

    load_config(survey)  # its errors need no Snakemake, and no folder made for them
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}. Choose another --directory.") from None
    if Store(directory).housekeeping.is_dir():
        with lock(Store(directory)):  # so that even a run with nothing to do is told of another
            pass
    with launch(survey, directory, targets or [], cores, profile) as process:
        sys.exit(watch(process, directory, is_remote=profile is not None))
