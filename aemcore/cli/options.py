"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SurveyFile = Annotated[Path, typer.Argument(metavar="SURVEY.yaml", help="The survey's settings.")]
Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[TARGET]...", help="all (the default), models, release, contractor or study."
    ),
]
Directory = Annotated[
    Path, typer.Option("--directory", "-d", help="The working folder, which gets results/.")
]
