"""The residuals of the whole survey: the last run's, and those of the windows inverted since."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from aemcore.formats.store.data import ROUNDS, SOUNDINGS
from aemcore.formats.store.parquet import read_places, read_table
from aemcore.pipeline.store import ENTRY_FILE, RESULTS
from aemcore.pipeline.workspace import Workspace, stage_digests
from aemcore.processing.rounds import Rounds
from aemcore.tables import Floats, Integers, Located, Table

Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True, kw_only=True, eq=False)
class Residuals(Table):
    """The soundings that have a model, in any order."""

    line: Integers
    fid: Floats
    easting: Floats
    northing: Floats
    residual: Floats

    @classmethod
    def at(cls, places: Located, residual: Floats) -> "Residuals":
        return cls(
            line=places.line,
            fid=places.fid,
            easting=places.easting,
            northing=places.northing,
            residual=residual,
        ).take(np.isfinite(residual))

    def replacing(self, records: Located, fresh: "Residuals") -> "Residuals":
        """These residuals, with ``fresh`` in place of those on a stretch of one line."""
        stale = self.line == records.line[0]
        stale[stale] = np.isin(self.fid[stale], records.fid)
        return Residuals.concatenate([self.take(~stale), fresh])

    def worst_in_cells(self, bounds: Bounds, cells: int) -> "Residuals":
        """The worst in each of ``cells`` by ``cells`` squares, so that thinning hides no misfit.

        They come in rising order, which draws the worst on top.
        """
        west, south, east, north = bounds
        size = max(east - west, north - south, 1.0) / cells
        inside = (self.easting >= west) & (self.easting <= east)
        inside &= (self.northing >= south) & (self.northing <= north)
        rows = np.flatnonzero(inside)[np.argsort(-self.residual[inside])]
        column, row = (self.easting[rows] - west) // size, (self.northing[rows] - south) // size
        _, first = np.unique(column * (cells + 1) + row, return_index=True)
        return self.take(rows[np.sort(first)[::-1]])


def stored_residuals(workspace: Workspace) -> Residuals:
    """From the last run's QC rounds, or its smooth models if it has none. It may predate edits."""
    none = np.empty(0)
    lines = np.empty(0, dtype=np.int64)
    parts = [Residuals(line=lines, fid=none, easting=none, northing=none, residual=none)]
    published = stage_digests(workspace.store.directory / RESULTS)
    shards = [
        name for name, stage in workspace.plan.stages.items() if stage.rule == "run_qc_rounds"
    ]
    for folder in _latest_entries(workspace, shards, published):
        rounds = read_table(Rounds, folder / ROUNDS)
        residual = rounds.residual_after(rounds.residual.shape[1])
        parts.append(Residuals.at(read_places(folder / SOUNDINGS), residual))
    if len(parts) == 1:
        for folder in _latest_entries(workspace, ["models_smooth"], published):
            path = folder / "models.parquet"
            residual = pq.read_table(path, columns=["residual"])["residual"].to_numpy()
            parts.append(Residuals.at(read_places(path), residual))
    return Residuals.concatenate(parts)


def _latest_entries(
    workspace: Workspace, labels: list[str], published: dict[str, str]
) -> list[Path]:
    """Of each stage, the newer of its entry as planned and the one behind results/."""
    latest = []
    for stage in filter(None, map(workspace.plan.stages.get, labels)):
        digests = {workspace.recipes.digest(stage), published.get(stage.name, "")} - {""}
        folders = [workspace.store.folder(stage.name, digest) for digest in digests]
        if stored := [folder for folder in folders if (folder / ENTRY_FILE).is_file()]:
            latest.append(max(stored, key=lambda folder: folder.stat().st_mtime))
    return latest
