"""The quality-control loop of one line: invert, cull what has a physical cause, and repeat."""

from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Common, Smooth
from aemcore.config.processing import QualityControl
from aemcore.inversion.invert import invert
from aemcore.processing.misfits import Fit, explain_misfits
from aemcore.processing.rounds import Rounds
from aemcore.system import System
from aemcore.tables import Codes, Floats, Soundings


@dataclass(frozen=True, eq=False)
class Lci:
    """The laterally constrained inversion of the QC rounds. It never uses gates in the ramp."""

    system: System
    thickness: Floats
    settings: Common
    constraints: Smooth

    def __call__(self, soundings: Soundings, start: Fit | None = None) -> Fit:
        """Invert one line, warm-started from an earlier fit of the same soundings if given."""
        solution = invert(
            self.system,
            soundings,
            self.thickness,
            self.settings,
            self.constraints,
            spatial=False,
            start=None if start is None else np.column_stack([start.resistivity, start.altitude]),
        ).solution

        def by_sounding(values: Floats) -> Floats:
            spread = np.full((len(soundings), *values.shape[1:]), np.nan)
            spread[solution.row] = values
            return spread

        return Fit(
            resistivity=by_sounding(solution.resistivity),
            altitude=by_sounding(solution.altitude),
            predicted=by_sounding(np.where(solution.used, solution.predicted, np.nan)),
            residual=by_sounding(solution.residual),
        )


def quality_rounds(
    soundings: Soundings, lci: Lci, settings: QualityControl
) -> tuple[Soundings, Rounds, Fit]:
    """One line's soundings with the QC's culls, the record of each round, and the last fit.

    The last round culls nothing, so its fit is that of the soundings returned.
    """
    residual = np.full((len(soundings), max(settings.rounds, 1)), np.nan)
    culled_in = np.zeros(soundings.cull.shape, dtype=np.uint8)
    fit = lci(soundings)
    residual[:, 0] = fit.residual
    for finished in range(1, settings.rounds):
        deserved = explain_misfits(soundings, fit, lci.system, settings.target)
        codes = _within_cap(deserved, fit.residual, settings.max_share * soundings.used.sum())
        if not codes.any():
            break
        culled_in[codes != 0] = finished
        soundings = replace(soundings, cull=soundings.cull + codes)
        fit = lci(soundings, fit)
        residual[:, finished] = fit.residual
    return soundings, Rounds(line=soundings.line, residual=residual, culled_in=culled_in), fit


def rounds_by_line(
    soundings: Soundings, lci: Lci, settings: QualityControl
) -> tuple[Soundings, Rounds]:
    """The soundings of any number of lines with the QC's culls, and the record of each round."""
    cull = soundings.cull.copy()
    rounds = Rounds(
        line=soundings.line,
        residual=np.full((len(soundings), settings.rounds), np.nan),
        culled_in=np.zeros_like(soundings.cull),
    )
    for _, rows in soundings.lines():
        checked, history, _fit = quality_rounds(soundings.take(rows), lci, settings)
        cull[rows] = checked.cull
        rounds.residual[rows] = history.residual
        rounds.culled_in[rows] = history.culled_in
    return replace(soundings, cull=cull), rounds


def _within_cap(codes: Codes, residual: Floats, cap: float) -> Codes:
    """The culls of the worst soundings, as many as take no more than ``cap`` values."""
    allowed = np.zeros(len(codes), dtype=bool)
    cost = np.count_nonzero(codes, axis=1)
    candidates = np.flatnonzero(cost)
    for row in candidates[np.argsort(-residual[candidates], kind="stable")]:
        if cost[row] <= cap:
            allowed[row] = True
            cap -= cost[row]
    return codes * allowed[:, None]
