"""A study's scores as rows that go with their column names."""

from collections.abc import Iterator, Sequence
from math import isfinite

from aemcore.study.choice import corner, recommend
from aemcore.study.scores import Score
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


def lcurve_rows(scores: Sequence[Score]) -> Iterator[Sequence[object]]:
    marked = corner(scores), recommend(scores)
    for score in scores:
        measures = (_cell(getattr(score, name)) for name in MEASURES)
        yield score.vertical, score.lateral, *measures, *(int(score is each) for each in marked)


def gate_rows(scores: Sequence[Score], system: System) -> Iterator[Sequence[object]]:
    gates = [(m.name, gate.number, _cell(gate.centre)) for m in system.moments for gate in m.gates]
    for score in scores:
        fit = score.gates
        for gate, count, misfit, bias in zip(gates, fit.count, fit.misfit, fit.bias, strict=True):
            yield score.vertical, score.lateral, *gate, count, _cell(misfit), _cell(bias)


def _cell(value: float) -> str:
    return f"{value:.5g}" if isfinite(value) else ""
