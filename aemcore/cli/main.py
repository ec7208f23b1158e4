"""The `aemcore` command. Each subcommand imports what is heavy only when it runs."""

import logging
import sys
from typing import Annotated

import typer

import aemcore
from aemcore.cli.clean import clean
from aemcore.cli.diff import diff
from aemcore.cli.init import init
from aemcore.cli.inspect import inspect
from aemcore.cli.review import review
from aemcore.cli.run import run
from aemcore.cli.status import status
from aemcore.cli.verify import verify
from aemcore.errors import InputError

app = typer.Typer(
    help="From a SkyTEM survey to resistivity models, maps and releases.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (init, run, status, inspect, review, verify, diff, clean):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"aemcore {aemcore.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    logging.basicConfig(format="Warning: %(message)s", level=logging.WARNING)
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        if error.filename is None:
            raise
        sys.exit(f"Error: {error.filename}: {error.strerror}. Check the path, and access to it.")
