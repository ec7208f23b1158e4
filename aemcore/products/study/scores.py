"""The numbers by which settings are compared. Misfits are in standard deviations of the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Smooth
from aemcore.core.csv_tables import write_csv
from aemcore.core.parquet import read_record, write_record
from aemcore.core.products import Deliver, Product
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Soundings
from aemcore.inversion.graph import graph_of
from aemcore.inversion.misfit import Misfit
from aemcore.inversion.solution import Solution
from aemcore.inversion.task import gates_in_use
from aemcore.products.study.trials import choose_held_out

# No value counts for more, so that a few coupled soundings cannot decide for a whole survey.
LARGEST_ERROR = 10.0

# Held-out misfits within this share of the lowest count as equal: the data do not tell them apart.
EQUAL_WITHIN = 0.01
NOTABLE_BIAS = 0.5  # standard deviations of one value
CHANCE_BIAS = 4.0  # standard errors of the mean

SETTING = {"vertical lateral": ("", "The setting's factors. A lower one gives a smoother model")}
MEASURES = {
    "misfit": ("", "RMS error of the inverted data, in standard deviations"),
    "roughness": ("", "RMS difference of ln resistivity between neighbouring layers and soundings"),
    "held_out_misfit": ("", "RMS error of the soundings that were held out"),
    "held_out_gate_misfit": ("", "RMS error of the gates that were held out"),
    "vertical_roughness": ("", "The roughness between layers"),
    "lateral_roughness": ("", "The roughness between soundings"),
}
LCURVE = Product(
    "study/lcurve.csv",
    "The misfit and roughness of each setting of the study.",
    SETTING | MEASURES | {"corner recommended": ("", "1 for that setting")},
)
GATE_FITS = Product(
    "study/gates.csv",
    "Each gate's misfit and bias under each setting of the study.",
    {
        **SETTING,
        "moment gate": ("", "Transmitter moment, and the gate's number in the system's file"),
        "time": ("s", "Centre of the gate, from the start of turn-off"),
        "count": ("", "Number of values"),
        "misfit bias": ("", "RMS and mean of observed minus predicted, in standard deviations"),
    },
)

SCORES = "scores.json"


@dataclass(frozen=True)
class GateFit:
    """Statistics of (observed - predicted) / std at each gate; NaN at one that is never used."""

    count: tuple[int, ...]
    misfit: tuple[float, ...]  # RMS
    bias: tuple[float, ...]  # mean


@dataclass(frozen=True)
class Score:
    """One setting. Roughness is the RMS difference of ln resistivity, whatever the factors."""

    vertical: float
    lateral: float
    misfit: float
    roughness: float  # over all constrained differences
    held_out_misfit: float  # of the soundings that were held out whole
    held_out_gate_misfit: float  # of the bands of gates
    vertical_roughness: float
    lateral_roughness: float
    gates: GateFit


class Scorer:
    """Scores inversions of one set of soundings."""

    def __init__(self, system: System, soundings: Soundings, settings: Common) -> None:
        used = gates_in_use(system, soundings, settings, spatial=True)
        rows = np.flatnonzero(used.any(axis=1))
        kept, self._used = soundings.take(rows), used[rows]
        self._held = choose_held_out(self._used)
        self._misfit, graph = Misfit(kept.data, kept.std, self._used), graph_of(kept, settings)
        once = graph.owners < graph.neighbours
        self._links = graph.owners[once], graph.neighbours[once]

    def score(self, factors: Smooth, inverted: Solution, validated: Solution) -> Score:
        """``inverted`` saw all the data, and ``validated`` those that ``withhold`` left."""
        errors, blind = self._errors(inverted), self._errors(validated)
        model = np.log(inverted.resistivity)
        vertical = np.diff(model, axis=1).ravel()
        lateral = (model[self._links[0]] - model[self._links[1]]).ravel()
        return Score(
            vertical=factors.vertical,
            lateral=factors.lateral,
            misfit=_rms(errors[self._used]),
            roughness=_rms(np.concatenate([vertical, lateral])),
            held_out_misfit=_rms(blind[self._held.soundings]),
            held_out_gate_misfit=_rms(blind[self._held.gates]),
            vertical_roughness=_rms(vertical),
            lateral_roughness=_rms(lateral),
            gates=_by_gate(errors, self._used),
        )

    def _errors(self, solution: Solution) -> Floats:
        return np.clip(self._misfit.errors(solution.predicted), -LARGEST_ERROR, LARGEST_ERROR)


def _by_gate(errors: Floats, used: Flags) -> GateFit:
    count = used.sum(axis=0)
    divisor = np.where(count > 0, count, np.nan)
    misfit, bias = np.sqrt(np.sum(errors**2, axis=0) / divisor), errors.sum(axis=0) / divisor
    return GateFit(tuple(count.tolist()), tuple(misfit.tolist()), tuple(bias.tolist()))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else np.nan


def recommend(scores: Sequence[Score]) -> Score:
    """The tightest of the settings that predict the held-out gates as well as any."""
    misfits = np.array([score.held_out_gate_misfit for score in scores])
    worse = misfits > (1 + EQUAL_WITHIN) * misfits.min()
    equal = (score for score, out in zip(scores, worse, strict=True) if not out)
    # Not the least rough: real differences between lines drown those between layers in that.
    return min(equal, key=lambda score: np.log(score.vertical) * np.log(score.lateral))


def l_curve(scores: Sequence[Score]) -> list[Score]:
    """The settings that no other beats in both misfit and roughness, from smooth to rough."""
    front: list[Score] = []
    for score in sorted(scores, key=lambda score: (score.roughness, score.misfit)):
        if not front or score.misfit < front[-1].misfit:
            front.append(score)
    return front


def corner(scores: Sequence[Score]) -> Score | None:
    """The point of the log-log L-curve that lies furthest below its chord, if any does."""
    front = l_curve(scores)
    if len(front) < 3:
        return None
    points = np.log([(score.roughness, score.misfit) for score in front])
    along, down = ((points - points[0]) / (points[-1] - points[0])).T
    sag = down - along
    return front[int(sag.argmax())] if sag.max() > 0 else None


def biased_gates(fit: GateFit) -> Flags:
    """The gates whose mean error is both too large to ignore and too large for chance."""
    size = np.abs(fit.bias)
    return (size > NOTABLE_BIAS) & (size * np.sqrt(fit.count) > CHANCE_BIAS)


def deliver_scores(scores: Sequence[Score], system: System, deliver: Deliver) -> None:
    marked = corner(scores), recommend(scores)
    gates = [(m.name, gate.number, gate.centre) for m in system.moments for gate in m.gates]
    settings, fits = [], []
    for score in scores:
        factors, fit = (str(score.vertical), str(score.lateral)), score.gates
        marks = (int(score is each) for each in marked)
        settings.append((*factors, *(getattr(score, name) for name in MEASURES), *marks))
        for gate, *values in zip(gates, fit.count, fit.misfit, fit.bias, strict=True):
            fits.append((*factors, *gate, *values))
    write_csv(deliver(LCURVE), settings, ".5g")
    write_csv(deliver(GATE_FITS), fits, ".5g")


@dataclass(frozen=True)
class _Stored:
    scores: tuple[Score, ...]


def write_scores(scores: Iterable[Score], folder: Path) -> None:
    write_record(_Stored(tuple(scores)), folder / SCORES)


def read_scores(folder: Path) -> tuple[Score, ...]:
    return read_record(_Stored, folder / SCORES).scores
