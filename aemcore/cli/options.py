"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from aemcore.project import demo_survey


def _or_demo(survey: Path) -> Path:
    return demo_survey() if str(survey) == "demo" and not survey.is_file() else survey


SurveyFile = Annotated[
    Path,
    typer.Argument(
        metavar="SURVEY.yaml", help="The survey's settings, or `demo`.", callback=_or_demo
    ),
]
Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[TARGET]...",
        help="all (the default), models, release, contractor, study, a rule, a stage or a file.",
    ),
]
Directory = Annotated[
    Path, typer.Option("--directory", "-d", help="The working folder, which gets results/.")
]
