"""`aemcore inspect`: says what aemcore makes of an input file."""

import json
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

WIDTH = 100


def inspect(
    file: Annotated[Path, typer.Argument(help="Any input file.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Describe a table, .gex, .stm, .alc, .sr2, .sps, .lin, NetCDF, DEM, borehole file or YAML."""
    from aemcore.intake.description import describe

    description = describe(file)
    if as_json:
        typer.echo(json.dumps(description, indent=2, allow_nan=False))
    else:
        typer.echo("\n".join(_lines(description, "")))


def _lines(values: dict[str, Any], indent: str) -> list[str]:
    lines = []
    for key, value in values.items():
        if isinstance(value, dict) and value:
            lines += [f"{indent}{key}:", *_lines(value, indent + "  ")]
        elif value not in (None, [], {}):
            text = ", ".join(map(str, value)) if isinstance(value, list) else value
            lines += textwrap.wrap(
                f"{indent}{key}: {text}", WIDTH, subsequent_indent=indent + "    "
            )
    return lines
