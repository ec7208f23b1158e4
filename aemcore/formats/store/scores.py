"""The scores of a study's settings, as a file of the store."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from aemcore.formats.store.parquet import read_record, write_record
from aemcore.study.scores import Score

SCORES = "scores.json"


@dataclass(frozen=True)
class _Stored:
    scores: tuple[Score, ...]


def write_scores(scores: Iterable[Score], folder: Path) -> None:
    write_record(_Stored(tuple(scores)), folder / SCORES)


def read_scores(folder: Path) -> tuple[Score, ...]:
    return read_record(_Stored, folder / SCORES).scores
