"""The soundings chosen for sampling and their samples, as files of the store."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from aemcore.atomic import replacing
from aemcore.posterior.sampling import Draws
from aemcore.tables import Integers

CHOSEN = "chosen.npy"
BATCH = 128  # soundings in a file: what a crash may lose, and what is in memory at once


def write_chosen(rows: Integers, folder: Path) -> None:
    np.save(folder / CHOSEN, rows)


def read_chosen(folder: Path) -> Integers:
    """Rows among the models."""
    return np.asarray(np.load(folder / CHOSEN))


def batches_of(rows: Integers) -> Iterator[tuple[str, Integers]]:
    """The name of each batch's file, and its rows."""
    for start in range(0, len(rows), BATCH):
        yield f"draws_{start:09d}.npz", rows[start : start + BATCH]


def write_draws(rows: Integers, draws: Draws, path: Path) -> None:
    with replacing(path) as partial:
        np.savez(partial, rows=rows, **draws.columns())  # type: ignore[arg-type]


def read_draws(shards: Sequence[Path]) -> Iterator[tuple[Integers, Draws]]:
    """Batch by batch, in the models' order."""
    for path in (path for folder in shards for path in sorted(folder.glob("draws_*.npz"))):
        with np.load(path) as saved:
            yield saved["rows"], Draws(**{field.name: saved[field.name] for field in fields(Draws)})
