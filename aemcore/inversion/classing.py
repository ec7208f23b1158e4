"""Finds the stretches of each line that are to be inverted for polarisation.

They are those whose decays turn negative and stay so, and those that no plain earth fits but a
polarisable one does. Their values get a code of WITH_IP, which the plain inversions pass over.
"""

from dataclasses import dataclass, replace

import numpy as np

from aemcore.config.inversion import Polarisation
from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Soundings, Table
from aemcore.inversion.invert import gates_in_use
from aemcore.inversion.polarised_invert import first_fit
from aemcore.inversion.polarised_problem import PolarisedProblem
from aemcore.inversion.qc_rounds import Lci
from aemcore.processing.decays import any_gate, first_tested_gate, turns_negative
from aemcore.processing.noise import ZERO_CROSSING
from aemcore.processing.reasons import COUPLINGS, Reason
from aemcore.processing.series import distance_along, fill_gaps, near, running_median, runs

# These filters and tests take the decay of a plain earth for granted.
FILTERS = (Reason.IP, Reason.SIGN, Reason.SLOPE, Reason.STD, Reason.NOISE)
TESTS = (Reason.RAW_SIGN, Reason.RAW_SLOPE, Reason.CAPACITIVE)
CLEAR = 3.0  # STDs, beyond which a value has a sign
NEIGHBOURS = 5  # soundings whose median is judged
FITTED = 1.2  # the residual that a plain earth must miss, and a polarisable one meet
# The plain residual over the polarisable one: to find a stretch, and to follow it into its flanks.
CLEAR_GAIN, SOME_GAIN = 1.5, 1.05


@dataclass(frozen=True, kw_only=True, eq=False)
class FirstModels(Table):
    """The LCI of each sounding that was classed, from which the final inversion starts."""

    line: Integers
    model: Floats  # as in `problem`


def class_lines(
    soundings: Soundings, lci: Lci, settings: Polarisation
) -> tuple[Soundings, FirstModels]:
    """The soundings of any number of lines with the codes of WITH_IP, and the models of those."""
    cull, std = soundings.cull.copy(), soundings.std.copy()
    models = np.empty((len(soundings), 2 * len(lci.thickness) + 5))
    classed = np.zeros(len(soundings), dtype=bool)
    for _, line in soundings.lines():
        own = soundings.take(line)
        distance = distance_along(*np.nan_to_num(fill_gaps(np.c_[own.easting, own.northing])).T)
        opened = _reopened(own, lci.system, distance, settings.min_length)
        found, negative, models[line] = _polarised(own, opened, distance, lci, settings)
        code = np.where(negative, Reason.IP_NEGATIVE, Reason.IP_STEEP)[:, None]
        cull[line][found] = np.where(opened.used, code, opened.cull)[found]
        std[line][found], classed[line] = opened.std[found], found
    first = FirstModels(line=soundings.line, model=models).take(classed)
    return replace(soundings, cull=cull, std=std), first


def _polarised(
    soundings: Soundings, opened: Soundings, distance: Floats, lci: Lci, settings: Polarisation
) -> tuple[Flags, Flags, Floats]:
    """Which soundings of a line are classed, which have negative gates, and their models."""
    system, length = lci.system, settings.min_length
    negative = any_gate(soundings.cull == Reason.IP)
    dips, reverses = _signs(opened, system)
    negative |= _long(reverses, distance, length)
    plain = lci(opened)
    plain_residual = _typical(plain.residual)
    misfit = _long(plain_residual > FITTED, distance, length)
    if not settings.steepened:
        misfit = _runs_with(misfit, dips)

    used = gates_in_use(system, opened, lci.settings, spatial=False)
    tried = near(negative | misfit, distance, length) & any_gate(used)
    models = np.full((len(opened), 2 * len(lci.thickness) + 5), np.nan)
    residual = np.full(len(opened), np.nan)
    if tried.any():
        given = (opened.take(tried), used[tried], lci.thickness, lci.settings)
        problem = PolarisedProblem(system, *given, spatial=False)
        models[tried] = first_fit(problem, lci.constraints, plain.resistivity[tried], FITTED)
        residual[tried] = problem.residuals(models[tried])
    gain = _typical(plain.residual / residual)
    explained = misfit & (gain > CLEAR_GAIN) & (_typical(residual) <= FITTED)
    sure = negative | _long(explained, distance, length)
    # One that is still far off has another cause, and keeps whatever processing made of it.
    found = _runs_with(sure | (gain > SOME_GAIN), sure) & (negative | (residual < 2 * FITTED))
    return found & tried, dips, models


def _reopened(soundings: Soundings, system: System, distance: Floats, length: float) -> Soundings:
    """A line with the values that polarisable ground could have made, as far as they have signal.

    A wire disturbs a short stretch, so only a long one is given back from the coupling tests.
    """
    cull, data = soundings.cull.copy(), soundings.data
    long = _long(any_gate(np.isin(cull, (Reason.IP, *TESTS))), distance, length)
    doubtful = (*TESTS, Reason.FROM_HM)
    long &= ~any_gate(np.isin(cull, COUPLINGS) & ~np.isin(cull, doubtful))
    opened = np.isin(cull, FILTERS) | (np.isin(cull, doubtful) & long[:, None])
    cull[opened] = np.where(np.isfinite(data) & (soundings.std > 0), 0, Reason.MISSING)[opened]

    strength = np.divide(data, soundings.std, out=np.zeros(data.shape), where=cull == 0)
    clear = np.abs(running_median(np.nan_to_num(strength), NEIGHBOURS)) > CLEAR
    std = soundings.std.copy()
    for moment in system.moments:
        gates = system.columns[moment.name]
        # The gate after the last clear one stays too: it tells how steeply the decay has fallen.
        signal = np.logical_or.accumulate(clear[:, gates][:, ::-1], axis=1)[:, ::-1]
        tail = ~np.column_stack([signal[:, :1], signal[:, :-1]])
        cull[:, gates][tail & (opened & (cull == 0))[:, gates]] = Reason.NOISE
        std[:, gates] = np.maximum(std[:, gates], moment.uniform_std * _crossing(data[:, gates]))
    return replace(soundings, cull=cull, std=std)


def _crossing(data: Floats) -> Floats:
    """The size that a gate beside a change of sign counts as. Its zero is no better known."""
    padded = np.pad(data, ((0, 0), (1, 1)), mode="edge")
    before, after = padded[:, :-2], padded[:, 2:]
    return np.where(before * after < 0, ZERO_CROSSING * np.abs([before, after]).max(axis=0), 0.0)


def _signs(soundings: Soundings, system: System) -> tuple[Flags, Flags]:
    """Which decays have a clearly negative gate, and which turn negative and stay so."""
    data = np.where(soundings.used, soundings.data, 0.0)
    dips, reverses = np.zeros((2, len(data)), dtype=bool)
    for moment in system.moments:
        gates = system.columns[moment.name]
        tested = np.s_[:, gates.start + first_tested_gate(moment) : gates.stop]
        limit = CLEAR * soundings.std[tested]
        dips |= any_gate(data[tested] < -limit)
        reverses |= turns_negative(data[tested], limit)
    return dips, reverses


def _typical(values: Floats) -> Floats:
    """The median of each value and its neighbours. What is unknown stays so."""
    median = running_median(np.nan_to_num(fill_gaps(values)), NEIGHBOURS)
    return np.where(np.isnan(values), np.nan, median)


def _long(flags: Flags, distance: Floats, length: float) -> Flags:
    """The runs of flags that span ``length``, in enough soundings to have a median."""
    found = np.zeros_like(flags)
    for run in runs(flags):
        found[run] = np.ptp(distance[run]) >= length and run.stop - run.start >= NEIGHBOURS
    return found


def _runs_with(flags: Flags, marks: Flags) -> Flags:
    """The runs of flags that hold a mark."""
    found = np.zeros_like(flags)
    for run in runs(flags):
        found[run] = marks[run].any()
    return found
