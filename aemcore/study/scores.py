"""The numbers by which settings are compared. Misfits are in standard deviations of the data."""

from dataclasses import dataclass

import numpy as np

from aemcore.config.inversion import Common, Smooth
from aemcore.inversion.graph import link_soundings
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.invert import gates_in_use
from aemcore.inversion.misfit import Misfit
from aemcore.inversion.solution import Solution
from aemcore.study.withholding import choose_held_out
from aemcore.system import System
from aemcore.tables import Flags, Floats, Soundings

# No value counts for more, so that a few coupled soundings cannot decide for a whole survey.
LARGEST_ERROR = 10.0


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
        no_layers = np.empty(0)  # it only compares responses that are known
        instruments = Instruments(system, kept)
        self._misfit = Misfit(instruments, no_layers, kept.data, kept.std, self._used)
        graph = link_soundings(
            kept.line,
            np.column_stack([kept.easting, kept.northing]),
            spatial=settings.across_lines,
            max_link=settings.max_link,
            anisotropy=settings.anisotropy,
        )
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
