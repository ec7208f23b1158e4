"""The report's chapter on processing: what was culled and why, QC rounds and the altitude check."""

import pandas as pd

from aemcore.report.document import Chapter, Table


def processing_chapter(
    *,
    culling: pd.DataFrame,
    rounds: pd.DataFrame,
    over_target: pd.DataFrame,
    altitudes: pd.DataFrame,
) -> Chapter:
    """Each table is as the processing stages store it, and is empty if its step did not run."""
    tables = {
        "Culling": culling,
        "QC rounds": rounds,
        "Over target": over_target,
        "Altitude": altitudes,
    }
    return Chapter("Processing", [_table(name, rows) for name, rows in tables.items() if len(rows)])


def _table(caption: str, rows: pd.DataFrame) -> Table:
    return Table(caption, list(rows.columns), rows.astype(str).to_numpy().tolist())
