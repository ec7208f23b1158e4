"""Says why a survey fits badly all over, by trying one correction after another on a sample."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from aemcore.config.inversion import Common, Smooth
from aemcore.inversion.invert import invert
from aemcore.inversion.solution import Solution
from aemcore.system import Gate, Moment, System
from aemcore.tables import Floats, Soundings

SAMPLE = 16  # soundings
POOR = 1.5  # the median residual over which a cause is sought
BAD_EVERYWHERE = 3.0  # and over which the user is told even if none is found
MOVED = 3.0  # STDs by which the median altitude may give way, as it does to a wrong gain
EXPLAINS = 0.6  # a cause leaves at most this share of the misfit
RIVALS = 1.25  # causes whose misfits lie within this factor cannot be told apart
HALVINGS = 3
# Gates in the ramp fit only within a microsecond or so of their true time.
DELAYS = tuple(1e-6 * us for us in (1, 2, 3, 4.5, 6, 8, 10, 12, 15, 20, 30, 60, 120, 350))  # s
GAINS = tuple(np.log([1.15, 1.4, 2, 4, 10, 100, 1000]))
HEIGHTS = (2, 5, 10, 20, 40, 80)  # m
HELD_ALTITUDE = 0.2  # m: an STD at which the altitude can hide no fault
FOOT = 0.3048

Survey = tuple[System, Soundings]


@dataclass(frozen=True)
class Fault:
    """A correction by one number, of which 0 changes nothing."""

    kind: str  # of faults that come to the same, only the likeliest is named
    correct: Callable[[float], Survey]
    describe: Callable[[float], str]
    amounts: tuple[float, ...]  # to try each way, rising; a single one is exact


def diagnose(
    system: System, soundings: Soundings, thickness: Floats, settings: Common, solution: Solution
) -> str | None:
    """A paragraph on the likely cause, if the smooth ``solution`` misfits throughout."""
    median = float(np.median(solution.residual))
    moved = float(np.median(solution.altitude - soundings.altitude[solution.row]))
    has_moved = abs(moved) > MOVED * max(settings.altitude_std, 1.0)
    if median <= POOR and not has_moved:
        return None
    said = f"The survey fits badly all over: its median residual is {median:.1f}"
    if has_moved and median <= BAD_EVERYWHERE:
        said = f"To fit the data, the altitudes had to move by {moved:+.0f} m all over"
    rows = np.unique(np.linspace(0, len(solution) - 1, SAMPLE).astype(int))
    sample = replace(soundings.take(solution.row[rows]), line=np.arange(len(rows)))  # unlinked
    start = float(np.clip(np.median(solution.resistivity), 3, 100))
    quick = {
        "start": start,
        "across_lines": False,
        "tolerance": 0.03,
        "max_iterations": 15,
        "error_floors": (),
        "altitude_fixed_iterations": 0,
        "altitude_std": HELD_ALTITUDE if has_moved else settings.altitude_std,
    }
    misfit = partial(_misfit, thickness, settings.model_copy(update=quick))
    before = misfit((system, sample))
    if before < min(POOR, EXPLAINS * median) and not has_moved:
        return (
            f"{said}. Each by itself, {len(rows)} soundings fit to {before:.1f}, so the "
            "constraints are too tight or the positions are wrong. Loosen `inversion.smooth`."
        )
    trials = sorted(
        (*_best(fault, misfit, before, is_thorough=median > BAD_EVERYWHERE), fault.kind)
        for fault in _faults(system, sample)
    )
    after = trials[0][0]
    if after < EXPLAINS * before:
        causes: dict[str, str] = {}
        for left, cause, kind in trials:
            if left < RIVALS * after:
                causes.setdefault(kind, cause)
        # Feet had no number to tune, so they are the likelier where they fit as well.
        first, *rivals = (causes[kind] for kind in sorted(causes, key=lambda kind: kind != "feet"))
        return (
            f"{said}. On {len(rows)} soundings the misfit falls from {before:.1f} to {after:.1f} "
            f"if {first}."
            + "".join(f" The data would look much the same if {cause}." for cause in rivals)
            + (
                " Something else is wrong as well."
                if after > BAD_EVERYWHERE and not has_moved
                else ""
            )
            + " Nothing has been corrected."
        )
    if median <= BAD_EVERYWHERE:
        cure = "Check `data.columns.altitude`, `data.unit` and the gates' times."
        return f"{said}. {cure}" if has_moved else None
    return (
        f"{said}. No one error of timing, gain or altitude explains it. "
        f"{_pattern(system, soundings, solution)}"
    )


def _misfit(thickness: Floats, settings: Common, survey: Survey) -> float:
    """The geometric mean of the soundings' residuals, in which the altitude is one more datum."""
    system, sample = survey
    solution = invert(system, sample, thickness, settings, Smooth(), spatial=True).solution
    if len(solution) < 0.75 * len(sample):  # altitudes that cannot be modelled
        return np.inf
    gates = solution.used.sum(axis=1)
    moved = (solution.altitude - sample.altitude[solution.row]) / settings.altitude_std
    squares = (gates * solution.residual**2 + moved**2) / (gates + 1)
    return float(np.exp(np.mean(np.log(squares)) / 2))


def _best(
    fault: Fault, misfit: Callable[[Survey], float], before: float, *, is_thorough: bool
) -> tuple[float, str]:
    """The least misfit that a correction reaches, and the fault that it stands for."""
    left = {0.0: before}
    for sign in (1, -1):
        for amount in fault.amounts:
            left[sign * amount] = misfit(fault.correct(sign * amount))
            if not is_thorough and left[sign * amount] > 1.02 * min(left.values()):
                break
    for _ in range(HALVINGS if len(fault.amounts) > 1 and min(left.values()) < 0.9 * before else 0):
        tried = sorted(left)
        best = tried.index(min(left, key=left.__getitem__))
        for neighbour in tried[max(best - 1, 0) : best + 2]:
            if (between := (neighbour + tried[best]) / 2) not in left:
                left[between] = misfit(fault.correct(between))
    amount = min(left, key=left.__getitem__)
    return left[amount], fault.describe(amount)


def _faults(system: System, sample: Soundings) -> Iterator[Fault]:
    names = list(system.columns)

    def delay(moments: list[str], seconds: float) -> Survey:
        later = (_delayed(m, seconds) if m.name in moments else m for m in system.moments)
        return replace(system, moments=tuple(later)), sample

    def weaken(gates: slice, logarithm: float) -> Survey:
        factor = np.ones(len(system.gates))
        factor[gates] = np.exp(-logarithm)
        return system, replace(sample, data=sample.data * factor, std=sample.std * factor)

    def lower(metres: float) -> Survey:
        return system, replace(sample, altitude=sample.altitude - metres)

    def convert(power: float) -> Survey:
        return system, replace(sample, altitude=sample.altitude * FOOT**power)

    yield Fault("timing", partial(delay, names), partial(_timing, " and ".join(names)), DELAYS)
    yield Fault("gain", partial(weaken, slice(None)), _gain, GAINS)
    yield Fault("height", lower, _height, HEIGHTS)
    yield Fault("feet", convert, _feet, (1,))
    for name, other in permutations(names, 2):
        yield Fault("timing", partial(delay, [name]), partial(_timing, name), DELAYS)
        gates = system.columns[name]
        yield Fault("balance", partial(weaken, gates), partial(_balance, name, other), GAINS)


def _delayed(moment: Moment, seconds: float) -> Moment:
    gates = tuple(
        Gate(gate.number, gate.centre + seconds, gate.open + seconds, gate.close + seconds)
        for gate in moment.gates
    )
    front_gate = None if moment.front_gate is None else moment.front_gate + seconds
    return replace(moment, gates=gates, front_gate=front_gate)


def _timing(moments: str, seconds: float) -> str:
    return (
        f"the gates of {moments} lie about {_rounded(abs(seconds) * 1e6)} microseconds "
        f"{'later' if seconds > 0 else 'earlier'} than the system file says: check its "
        "GateTimeShift, MeaTimeDelay and time zero"
    )


def _times(logarithm: float) -> str:
    factor = _rounded(np.exp(abs(logarithm)))
    return f"about {factor} times too {'strong' if logarithm > 0 else 'weak'}"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _gain(logarithm: float) -> str:
    return (
        f"all voltages are {_times(logarithm)}: check `data.unit`, the GateFactor, and that they "
        "are divided by the transmitter's moment and the receiver's area"
    )


def _balance(name: str, other: str, logarithm: float) -> str:
    return (
        f"{name} is {_times(logarithm)} against {other}: check each moment's GateFactor, current "
        "and turns"
    )


def _height(metres: float) -> str:
    return (
        f"the altitudes are about {abs(metres):.0f} m too {'high' if metres > 0 else 'low'}: check "
        "that `data.columns.altitude` is the loop's height above the ground"
    )


def _feet(power: float) -> str:
    if power > 0:
        return "the altitudes are in feet: convert them to metres"
    return "the altitudes were in metres, and have been converted as if they were feet"


def _pattern(system: System, soundings: Soundings, solution: Solution) -> str:
    """Whether the same gates are off everywhere, or the misfit is scatter."""
    data, std = soundings.data[solution.row], soundings.std[solution.row]
    errors = np.ma.array(data - solution.predicted, mask=~solution.used) / std
    bias = np.ma.median(errors, axis=0).filled(0) * (solution.used.mean(axis=0) > 0.25)
    if np.sqrt(np.mean(bias**2)) < np.median(solution.residual) / 2:
        return (
            "The misfit changes from sounding to sounding, as noise does, so the uncertainties "
            "may be too small: check `data.std` and `data.noise`."
        )
    names = [f"{m.name} gate {gate.number}" for m in system.moments for gate in m.gates]
    worst = (f"{names[gate]} ({bias[gate]:+.0f})" for gate in np.argsort(-np.abs(bias))[:3])
    return (
        f"The same gates are off throughout, by most STDs at {', '.join(worst)}. Check that the "
        "system file is this survey's, that the columns are its gates in order, and that the "
        "uncertainties are not too small."
    )
