"""Reads the small CSV tables in which processing and inversion say how they went."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from aemcore.tables import ModelSet


def read_run_table(folder: Path | None, name: str) -> pd.DataFrame:
    """A table of an entry. It is empty where the run had no such step."""
    if folder is None or not (folder / name).is_file():
        return pd.DataFrame()
    return pd.read_csv(folder / name)


def read_histories(
    model_sets: Sequence[ModelSet], folders: Sequence[Path]
) -> dict[str, pd.DataFrame]:
    """The iterations by kind of model, from each set's folder. Imported models have none."""
    tables = (read_run_table(folder, "convergence.csv") for folder in folders)
    return {ms.kind: table for ms, table in zip(model_sets, tables, strict=True) if len(table)}
