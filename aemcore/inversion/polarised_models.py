"""Appraises the models of polarisable ground, and joins them to the plain ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Sharp, Smooth
from aemcore.core.tables import Flags, Floats, Integers, Table
from aemcore.core.threads import in_chunks
from aemcore.inversion.appraisal import LARGEST_STD, posterior_std
from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.misfit import CHUNK, LINEAR_STDS, Misfit
from aemcore.inversion.polarised_problem import PHASE, PolarisedProblem, respond, split
from aemcore.inversion.solution import Appraisal, Outcome, Solution
from aemcore.physics.polarised import Dispersion

# Chargeability is seen down to where this much more strength in all deeper layers, which is a
# chargeability of 0.5 in ground that had none, would change the data by this many STDs beyond
# what this leeway in each ln resistivity could undo.
SEEN_STRENGTH, SEEN_STDS, LEEWAY = 0.35, 2.0, 0.7
LEAST_STD = 0.03  # relative


@dataclass(frozen=True, kw_only=True, eq=False)
class Polarisations(Table):
    """What the polarisable models have besides their DC resistivities."""

    row: Integers  # among the survey's soundings
    chargeability: Floats  # (rows, layers): Pelton's m
    time_constant: Floats  # (rows, layers): Pelton's tau, in s
    exponent: Floats  # Pelton's c
    phase: Floats  # (rows, layers): the largest, in radians
    phase_std: Floats  # relative
    doi: Floats  # m below ground: that of the chargeability


class _AsPolarised(Instruments):
    """Gives ``investigate`` the responses of one model's polarisable earths, and their size."""

    def __init__(self, problem: PolarisedProblem, dispersion: Dispersion, size: Floats) -> None:
        self._problem, self._dispersion, self._size = problem, dispersion, size

    def differentiate(
        self,
        rows: slice | Integers,
        resistivity: Floats,
        thickness: Floats,
        altitude: Floats,
        allowed: Callable[[Floats], Floats],
    ) -> Floats:
        own, layers = np.arange(len(self._dispersion))[rows], resistivity.shape[1]
        dispersion = self._dispersion.take(own)
        deeper = ((0, 0), (0, layers - self._problem.layers))  # the half-space's parts
        dispersion = replace(dispersion, strength=np.pad(dispersion.strength, deeper, "edge"))
        earths = (thickness, resistivity, dispersion, altitude)
        values = respond(self._problem.instruments, own, *earths, derivatives=True)
        values[:, 0] = self._size[own]
        return values[:, : layers + 2]


def appraise_polarised(
    problem: PolarisedProblem, constraints: Smooth | Sharp, solution: Solution
) -> tuple[Appraisal, Polarisations]:
    """The STDs are those of all parameters together, so they hold the trade between the kinds."""
    model, layers = solution.model, problem.layers
    resistivity, dispersion, altitude = split(model)
    earths = (resistivity, problem.thickness, altitude, solution.used)
    # A datum near its change of sign is a small difference of two responses, and sees no deeper
    # for that. So sensitivity is relative to the response without polarisation, if that is larger.
    std = np.nan_to_num(problem.soundings.std)
    plain = Misfit(problem.instruments, problem.thickness, std, std, np.zeros_like(solution.used))
    without = plain.predict(np.log(np.column_stack([resistivity, altitude])))
    size = np.abs([solution.predicted, without, LINEAR_STDS * std]).max(axis=0)
    conservative, standard = investigate(_AsPolarised(problem, dispersion, size), *earths)
    seen = _depth_seen(problem, model, np.maximum(std, LEAST_STD * size))
    logarithmic = posterior_std(problem, constraints, model)
    logarithmic[:, layers:-3] *= PHASE.scale
    relative = np.expm1(np.minimum(logarithmic, np.log1p(LARGEST_STD)))
    appraisal = Appraisal(
        row=solution.row,
        resistivity_std=relative[:, :layers],
        altitude_std=relative[:, -1],
        doi_conservative=conservative,
        doi_standard=standard,
    )
    return appraisal, Polarisations(
        row=solution.row,
        chargeability=dispersion.chargeability,
        time_constant=dispersion.time_constant,
        exponent=dispersion.exponent[:, 0],
        phase=dispersion.phase,
        phase_std=relative[:, layers:-3],
        doi=np.minimum(seen, standard),
    )


def _depth_seen(problem: PolarisedProblem, model: Floats, std: Floats) -> Floats:
    """The bottom of the deepest layer from which on SEEN_STRENGTH shows in the data, in m."""
    layers, used = problem.layers, problem.used
    weight = np.divide(1.0, std, out=np.zeros(used.shape), where=used)
    seen = np.empty((len(model), layers), dtype=bool)

    def appraise(rows: slice) -> None:
        own = np.arange(len(model))[rows]
        values = respond(problem.instruments, own, problem.thickness, *split(model[own]), True)
        values *= weight[own, None]
        below = SEEN_STRENGTH * np.cumsum(values[:, -4:layers:-1], axis=1).transpose(0, 2, 1)
        others = LEEWAY * values[:, 1 : layers + 1]
        covariance = np.eye(used.shape[1]) + others.transpose(0, 2, 1) @ others
        seen[own] = np.sum(below * np.linalg.solve(covariance, below), axis=1) >= SEEN_STDS**2

    in_chunks(appraise, len(model), CHUNK)
    count = np.logical_or.accumulate(seen, axis=1).sum(axis=1)
    return np.cumsum([0.0, *problem.thickness, 0.0])[count]  # the half-space has no bottom


def join_polarised(
    plain: Outcome, trust: Appraisal | None, polarised: Outcome, own_trust: Appraisal
) -> tuple[Outcome, Appraisal, Flags]:
    """All models in the order of their soundings, and which are the polarisable ones.

    ``trust`` is None where there is no plain model. RESTOTAL is the mean of the two, by models.
    """
    own = replace(polarised.solution, resistivity=split(polarised.solution.model)[0])
    if trust is None:
        return replace(polarised, solution=own), own_trust, np.ones(len(own), dtype=bool)
    if plain.solution.pitch is not None:  # it is inverted with X, which these models only predict
        own = replace(own, pitch=np.full(len(own), np.nan))
    solution = Solution.concatenate([plain.solution, own])
    order = np.argsort(solution.row)
    totals = (plain.total_residual, polarised.total_residual)
    total = float(np.average(totals, weights=(len(plain.solution), len(own))))
    outcome = replace(plain, solution=solution.take(order), total_residual=total)
    return outcome, Appraisal.concatenate([trust, own_trust]).take(order), order >= len(trust)
