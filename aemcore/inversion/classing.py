"""Finds the stretches of each line that are to be inverted for polarisation.

They are those whose decays turn negative and stay so, and those that no plain earth fits but a
polarisable one does. Their values get a code of WITH_IP, which the plain inversions pass over.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aemcore.config.inversion import Polarisation, Smooth
from aemcore.core.system import System
from aemcore.core.tables import Codes, Flags, Floats, Soundings, distance_along
from aemcore.inversion.graph import SECTION_GAP
from aemcore.inversion.invert import UNFITTED
from aemcore.inversion.minimise import Phase, descend
from aemcore.inversion.parameters import UNPOLARISED, polarised_start
from aemcore.inversion.problem import Problem
from aemcore.inversion.qc_rounds import Lci
from aemcore.processing.decays import SIGNED, any_gate, negative_decays
from aemcore.processing.noise import ZERO_CROSSING
from aemcore.processing.reasons import COUPLINGS, Reason
from aemcore.processing.series import fill_gaps, near, running_median, runs, split_at, typical_step

# These filters and tests take the decay of a plain earth for granted.
FILTERS = (Reason.IP, Reason.SIGN, Reason.SLOPE, Reason.STD, Reason.NOISE)
TESTS = (Reason.RAW_SIGN, Reason.RAW_SLOPE, Reason.CAPACITIVE)
DOUBTFUL = (*TESTS, Reason.FROM_HM)
NEIGHBOURS = 5  # soundings whose median is judged
FITTED = 1.2  # the residual that a plain earth must miss, and a polarisable one meet
# The plain residual over the polarisable one: to find a stretch, and to follow it into its flanks.
CLEAR_GAIN, SOME_GAIN = 1.5, 1.05
BRIDGED_STEPS = 3  # a stretch goes on across a gap of this many soundings, or of SECTION_GAP

# Each start is a half-space in ohm m, or None for the plain model, and a centre time in s.
STARTS = ((60.0, 1e-3), (None, 3e-4), (600.0, 1e-4), (10.0, 1e-2))
PLAIN_RANGE = (5.0, 300.0)  # ohm m: a plain model answers polarisation with wild resistors
# The phase's derivatives vanish with it, so a start has one: in radians, and to about this depth.
FIRST_PHASE, FIRST_DEPTH = 0.1, 30.0
ERROR_FLOOR, FLOOR_ITERATIONS, TRIAL_ITERATIONS = 0.2, 8, 20
UNFITTED_SHARE = 0.1  # of the soundings, over which another start is tried
WORTHWHILE = 0.1  # after a start that gains less of the cost, only a gross misfit earns another
PATCH = 9  # soundings that choose between two starts together


def class_lines(soundings: Soundings, lci: Lci, settings: Polarisation) -> Soundings:
    """The soundings of any number of lines with the codes of WITH_IP, and the models of those."""
    cull, std = soundings.cull.copy(), soundings.std.copy()
    models = np.full((len(soundings), polarised_start(len(lci.thickness) + 1).size), np.nan)
    # One that is gone for a cause of its own says nothing of the ground, and parts no stretch.
    is_open = any_gate(np.isin(cull, (Reason.KEPT, *FILTERS, *DOUBTFUL)))
    for _, line in soundings.lines():
        if not len(rows := line.start + np.flatnonzero(is_open[line])):
            continue
        own = soundings.take(rows)
        distance = distance_along(*np.nan_to_num(fill_gaps(np.c_[own.easting, own.northing])).T)
        opened = _reopened(own, lci.system, distance, settings.min_length)
        if len(left := np.flatnonzero(any_gate(opened.used))):
            own, opened = own.take(left), opened.take(left)
            found, codes, first = _polarised(own, opened, distance[left], lci, settings)
            rows = rows[left[found]]
            cull[rows], std[rows], models[rows] = codes[found], opened.std[found], first[found]
    return replace(soundings, cull=cull, std=std, polarised_start=models)


def _polarised(
    soundings: Soundings, opened: Soundings, distance: Floats, lci: Lci, settings: Polarisation
) -> tuple[Flags, Codes, Floats]:
    """Which soundings of a line are classed, and the codes and models that they then have."""
    length, layout = settings.min_length, polarised_start(len(lci.thickness) + 1)
    dips, reverses = negative_decays(
        np.where(opened.used, opened.data, 0.0), opened.std, lci.system
    )
    negative = any_gate(soundings.cull == Reason.IP) | _long(reverses, distance, length)
    plain = lci(opened)
    misfit = _long(_typical(plain.residual) > FITTED, distance, length)
    if not settings.steepened:
        misfit = _stretches_with(misfit, dips, distance)

    code = np.where(dips, Reason.IP_NEGATIVE, Reason.IP_STEEP)[:, None]
    codes = np.where(opened.used, code, opened.cull).astype(np.uint8)
    task = lci.task(replace(opened, cull=codes), polarised=True)
    tried = near(negative | misfit, distance, length) & any_gate(task.used)
    models, residual = np.full((len(opened), layout.size), np.nan), np.full(len(opened), np.nan)
    if problem := task.pose(np.flatnonzero(tried)):
        found = first_fit(problem, lci.constraints, plain.resistivity[tried], FITTED)
        models[tried] = layout.model(problem.parameters.values(found))
        residual[tried] = problem.residuals(found)
    gain = _typical(plain.residual / residual)
    explained = misfit & (gain > CLEAR_GAIN) & (_typical(residual) <= FITTED)
    sure = negative | _long(explained, distance, length)
    classed = _stretches_with(sure | (gain > SOME_GAIN), sure, distance)
    # One that is still far off has another cause, and keeps whatever processing made of it.
    return classed & tried & (negative | (residual < 2 * FITTED)), codes, models


def first_fit(problem: Problem, constraints: Smooth, plain: Floats, target: float) -> Floats:
    """The best models from as many STARTS as it takes. ``plain`` has resistivities in ohm m."""
    tops = np.append(0.0, np.cumsum(problem.thickness))
    phase = UNPOLARISED["phase"] + FIRST_PHASE / (1 + (tops / FIRST_DEPTH) ** 2)
    final = Phase(constraints, iterations=TRIAL_ITERATIONS)
    steps = [Phase(constraints, error_floor=ERROR_FLOOR, iterations=FLOOR_ITERATIONS), final]

    def model_of(**given: Floats | float) -> Floats:
        values = problem.forward.measured | UNPOLARISED | given
        shapes = {block.name: (len(plain), *block.shape) for block in problem.parameters.blocks}
        return problem.parameters.model({n: np.broadcast_to(values[n], shapes[n]) for n in shapes})

    # The plain model is the one to beat, so that ground which needs no polarisation gets none.
    best = model_of(resistivity=plain)
    for half_space, centre in STARTS:
        start = model_of(
            resistivity=half_space or plain.clip(*PLAIN_RANGE), phase=phase, centre=centre
        )
        model = descend(problem, steps, start)
        old, new = (problem.costs(each, constraints) for each in (best, model))
        better = running_median(old - new, PATCH)[:, None] > 0
        best = model if better.all() else descend(problem, [final], np.where(better, model, best))
        limit = target if new.sum() < (1 - WORTHWHILE) * old.sum() else UNFITTED
        if np.mean(problem.residuals(best) > limit) <= UNFITTED_SHARE:
            break
    return best


def _reopened(soundings: Soundings, system: System, distance: Floats, length: float) -> Soundings:
    """A line with the values that polarisable ground could have made, as far as they have signal.

    A wire disturbs a short stretch, so only a long one is given back from the coupling tests.
    """
    cull, data = soundings.cull.copy(), soundings.data
    long = _long(any_gate(np.isin(cull, (Reason.IP, *TESTS))), distance, length)
    long &= ~any_gate(np.isin(cull, COUPLINGS) & ~np.isin(cull, DOUBTFUL))
    opened = np.isin(cull, FILTERS) | (np.isin(cull, DOUBTFUL) & long[:, None])
    cull[opened] = np.where(np.isfinite(data) & (soundings.std > 0), 0, Reason.MISSING)[opened]

    strength = np.divide(data, soundings.std, out=np.zeros(data.shape), where=cull == 0)
    clear = np.abs(running_median(np.nan_to_num(strength), NEIGHBOURS)) > SIGNED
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


def _typical(values: Floats) -> Floats:
    """The median of each value and its neighbours. What is unknown stays so."""
    median = running_median(np.nan_to_num(fill_gaps(values)), NEIGHBOURS)
    return np.where(np.isnan(values), np.nan, median)


def _stretches(flags: Flags, distance: Floats) -> Iterator[slice]:
    """The runs of flags, parted where the line has a long gap."""
    longest = max(SECTION_GAP, BRIDGED_STEPS * typical_step(distance))
    for section in split_at(np.diff(distance) > longest):
        for run in runs(flags[section]):
            yield slice(section.start + run.start, section.start + run.stop)


def _long(flags: Flags, distance: Floats, length: float) -> Flags:
    """The stretches of flags that span ``length``, in enough soundings to have a median."""
    found = np.zeros_like(flags)
    for run in _stretches(flags, distance):
        found[run] = np.ptp(distance[run]) >= length and run.stop - run.start >= NEIGHBOURS
    return found


def _stretches_with(flags: Flags, marks: Flags, distance: Floats) -> Flags:
    """The stretches of flags that hold a mark."""
    found = np.zeros_like(flags)
    for run in _stretches(flags, distance):
        found[run] = marks[run].any()
    return found
