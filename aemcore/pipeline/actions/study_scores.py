"""Scores each setting of a study, and writes the study's tables."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from aemcore.config.inversion import Common, Smooth
from aemcore.formats.store.data import read_with_system
from aemcore.formats.store.inversion import read_solution
from aemcore.formats.store.parquet import read_record, write_record
from aemcore.pipeline.job import Job
from aemcore.study.choice import corner, recommend
from aemcore.study.scores import Score, Scorer
from aemcore.system import System

MEASURES = (
    "misfit",
    "roughness",
    "held_out_misfit",
    "held_out_gate_misfit",
    "vertical_roughness",
    "lateral_roughness",
)
LCURVE_COLUMNS = ("vertical", "lateral", *MEASURES, "corner", "recommended")
GATE_COLUMNS = ("vertical", "lateral", "moment", "gate", "time", "count", "misfit", "bias")


@dataclass(frozen=True)
class _Stored:
    scores: tuple[Score, ...]


def score_settings(
    job: Job,
    *,
    soundings: Path,
    settings: Common,
    grid: list[Smooth],
    inverted: list[Path],
    validated: list[Path],
) -> None:
    """For each setting, ``inverted`` saw all the data and ``validated`` those not held out."""
    system, table = read_with_system(soundings)
    scorer = Scorer(system, table, settings)
    scores = tuple(
        scorer.score(factors, read_solution(whole), read_solution(partial))
        for factors, whole, partial in zip(grid, inverted, validated, strict=True)
    )
    write_record(_Stored(scores), job.output / "scores.json")
    _write_csv(job.result("study/lcurve.csv"), LCURVE_COLUMNS, _lcurve_rows(scores))
    _write_csv(job.result("study/gates.csv"), GATE_COLUMNS, _gate_rows(scores, system))


def read_scores(folder: Path) -> tuple[Score, ...]:
    return read_record(_Stored, folder / "scores.json").scores


def _lcurve_rows(scores: Sequence[Score]) -> Iterator[Sequence[object]]:
    marked = corner(scores), recommend(scores)
    for score in scores:
        measures = (_cell(getattr(score, name)) for name in MEASURES)
        yield score.vertical, score.lateral, *measures, *(int(score is each) for each in marked)


def _gate_rows(scores: Sequence[Score], system: System) -> Iterator[Sequence[object]]:
    gates = [(m.name, gate.number, _cell(gate.centre)) for m in system.moments for gate in m.gates]
    for score in scores:
        fit = score.gates
        for gate, count, misfit, bias in zip(gates, fit.count, fit.misfit, fit.bias, strict=True):
            yield score.vertical, score.lateral, *gate, count, _cell(misfit), _cell(bias)


def _cell(value: float) -> str:
    return f"{value:.5g}" if isfinite(value) else ""


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
