"""What the report's main text describes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from aemcore.config.inversion import Sharp
from aemcore.core.flown import component_of
from aemcore.core.parquet import read_columns, read_model_sets
from aemcore.core.stored import RECORDS, read_soundings
from aemcore.core.tables import Located, ModelSet, Soundings
from aemcore.inversion.stored import read_summary
from aemcore.products.quality.chapters import read_histories
from aemcore.products.report.applied import Applied

TABLES = ("culling", "qc_rounds", "to_review")


def read_run_table(folder: Path | None, name: str) -> pd.DataFrame:
    """A table of an entry. It is empty where the run had no such step."""
    if folder is None or not (folder / name).is_file():
        return pd.DataFrame()
    return pd.read_csv(folder / name)


@dataclass(frozen=True, eq=False)
class Reported:
    """Imported models come without soundings, histories and tables."""

    applied: Applied
    model_sets: list[ModelSet]  # as delivered, the main one first
    histories: dict[str, pd.DataFrame]  # the iterations, by kind of model
    tables: dict[str, pd.DataFrame]  # processing's, each empty if it was not made
    soundings: Soundings | None = None
    sharp: Sharp | None = None  # the constraints that the sharp inversion ended on
    in_x: Sequence[ModelSet] = ()  # the models with their fit to X, if that is delivered
    delivered: frozenset[str] = frozenset()  # the fields of Records that the delivery filled
    stacked: bool = True  # false if every record became a sounding

    @property
    def main(self) -> ModelSet:
        return self.model_sets[0]

    @property
    def survey(self) -> Located:
        """Every sounding, or the models where there are no soundings."""
        return self.main.models if self.soundings is None else self.soundings


def read_run(
    applied: Applied,
    models: list[Path],
    imported: Path | None,
    soundings: Path | None,
    altitude_check: Path | None,
) -> Reported:
    """From the folders of a run's entries."""
    whole = read_model_sets(models, whole=True)
    model_sets = [component_of(one, "Z") or one for one in whole]
    in_x = [found for one in whole if (found := component_of(one, "X"))]
    histories = read_histories(model_sets, models)
    tables = {name: read_run_table(soundings, f"{name}.csv") for name in TABLES}
    tables["altitude_check"] = read_run_table(altitude_check, "altitude_check.csv")
    if soundings is None:
        applied = replace(applied, processing=None, qc=None, inversion=None)
        return Reported(applied, model_sets, histories, tables)
    folders = {one.kind: folder for one, folder in zip(model_sets, models, strict=True)}
    sharp = read_summary(folders["sharp"]).sharp if "sharp" in folders else None
    table = read_soundings(soundings)
    run = Reported(applied, model_sets, histories, tables, table, sharp, in_x)
    if imported is None:
        return run
    (lines,) = read_columns(imported / RECORDS, "line")
    return replace(
        run,
        delivered=frozenset(pq.read_schema(imported / RECORDS).names),
        stacked=bool(np.isin(lines, table.line).sum() > len(table)),
    )
