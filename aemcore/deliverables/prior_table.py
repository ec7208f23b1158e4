"""`priors.csv`: how each prior fared against the data."""

from collections.abc import Iterable
from dataclasses import astuple, fields
from math import isnan
from pathlib import Path

from aemcore.formats.store.summaries import write_rows
from aemcore.inversion.conflicts import Trial


def write_trials(trials: Iterable[Trial], path: Path) -> None:
    rows = (
        [name, count, *("" if isnan(figure) else f"{figure:.2f}" for figure in figures)]
        for name, count, *figures in map(astuple, trials)
    )
    write_rows(path, [field.name for field in fields(Trial)], rows)
