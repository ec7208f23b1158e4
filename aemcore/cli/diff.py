"""`aemcore diff`."""

from pathlib import Path
from typing import Annotated

import typer

SIDE_HELP = "A release's folder, or an _inv.xyz file from aemcore or Workbench."


def diff(
    first: Annotated[Path, typer.Argument(metavar="A", help=SIDE_HELP)],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another, to compare with A.")],
    map_path: Annotated[
        Path, typer.Option("--map", metavar="FILE.png", help="Where to draw the difference map.")
    ] = Path("difference.png"),
) -> None:
    """Say how two releases differ in inputs, settings, edits, packages and models."""
    from aemcore.comparison.comparison import compare

    for line in compare(first, second, map_path):
        typer.echo(line)
