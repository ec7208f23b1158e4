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
    from aemcore.pipeline.launch import launch
    from aemcore.pipeline.lock import lock
    from aemcore.pipeline.store import Store

    if Store(directory).housekeeping.is_dir():
        with lock(Store(directory)):  # so that even a run with nothing to do is told of another
            pass
    else:
        _prepare(survey, directory)
    with launch(survey, directory, targets or [], cores, profile) as process:
        from aemcore.cli.watching import watch  # it loads while Snakemake does

        sys.exit(watch(process, directory, is_remote=profile is not None))


def _prepare(survey: Path, directory: Path) -> None:
    from aemcore.formats.survey.loading import load_config

    load_config(survey)  # no folder is made for a YAML that is refused
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}. Choose another --directory.") from None
