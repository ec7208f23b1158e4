"""`aemcore init`: a survey.yaml for a folder of delivered files."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from aemcore.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(help="The delivery's folder.", show_default=False)],
    crs: Annotated[
        str | None, typer.Option(help="The survey's CRS, such as EPSG:2193. Default: the files'.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="Start from the settings of a published survey.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Set up the synthetic demo.")] = False,
) -> None:
    """Write FOLDER/survey.yaml from the files in the folder. Nothing is overwritten."""
    from aemcore.intake.new_survey import set_up_demo, set_up_survey

    if demo and crs:
        raise InputError("The demo has a CRS of its own. Leave out --crs or --demo.")
    path = set_up_demo(folder, preset) if demo else set_up_survey(folder, crs, preset)
    typer.echo(path.read_text(encoding="utf-8"))
    typer.echo(f"Wrote this to {typer.format_filename(path)}. To build the survey:")
    typer.echo(f"  aemcore run {shlex.quote(typer.format_filename(path))}")
