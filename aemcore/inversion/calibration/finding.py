"""What an estimate allows to be said of each moment, and to be done."""

from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

import numpy as np

from aemcore.core.parquet import read_record
from aemcore.core.tables import Floats
from aemcore.inversion.calibration.correction import Survey, corrected

SIGNIFICANT = 2.0  # STDs from no fault
WIDEST_SHIFT, WIDEST_GAIN = 1e-5, 0.05  # s and ln: with a larger STD, a value is a guess
GLARING = 4.0  # STDs beyond which even such a value is far nearer the truth than none

CALIBRATION = "calibration.json"
Remark = tuple[str, str]  # what the client is told, and its cure


class Verdict(StrEnum):
    FAULT = "fault"
    NO_FAULT = "no fault"
    UNKNOWN = "cannot tell"
    UNEXPLAINED = "no fit"  # the misfit is of another kind


@dataclass(frozen=True)
class Value:
    """A shift in s, or a ln gain. There is no number where the data give none."""

    verdict: Verdict
    found: float | None = None
    std: float | None = None

    @property
    def correction(self) -> float:
        return self.found if self.verdict is Verdict.FAULT and self.found is not None else 0.0


@dataclass(frozen=True)
class Finding:
    """Of one moment."""

    moment: str
    shift: Value
    gain: Value
    against: str | None  # the moment that its gain is relative to, if it is not absolute


@dataclass(frozen=True)
class Calibrated:
    """The outcome of a calibration."""

    findings: tuple[Finding, ...]
    is_applied: bool
    soundings: int  # that were fitted
    references: tuple[str, ...]  # that were used
    misfit: tuple[float, float]  # of the sample, as given and with the faults corrected
    bias: tuple[tuple[float, ...], tuple[float, ...]]  # likewise each gate's median error, in STDs
    remarks: tuple[Remark, ...]

    def applied_to(self, survey: Survey) -> Survey:
        return correct(survey, self.findings) if self.is_applied else survey


def correct(survey: Survey, findings: tuple[Finding, ...]) -> Survey:
    shift = [finding.shift.correction for finding in findings]
    return corrected(survey, shift, np.exp([finding.gain.correction for finding in findings]))


def findings_of(
    names: list[str], anchor: int, values: Floats, covariance: Floats, *, has_reference: bool
) -> tuple[Finding, ...]:
    """``values`` are each moment's shift in s, then each one's ln gain."""

    def judged(weights: Floats, widest: float) -> Value:
        found, std = float(weights @ values), float(np.sqrt(weights @ covariance @ weights))
        verdict = Verdict.FAULT if abs(found) > SIGNIFICANT * std else Verdict.NO_FAULT
        is_told = std <= widest or abs(found) > GLARING * std
        return Value(verdict if is_told else Verdict.UNKNOWN, found, std)

    by_shift, by_gain = np.split(np.eye(len(values)), 2)
    shifts = [judged(weights, WIDEST_SHIFT) for weights in by_shift]
    gains = [judged(weights, WIDEST_GAIN) for weights in by_gain]
    ratios = [judged(weights - by_gain[anchor], WIDEST_GAIN) for weights in by_gain]
    against: list[str | None] = [None] * len(names)
    level = gains[anchor] if has_reference else Value(Verdict.UNKNOWN)
    if level.verdict is Verdict.UNKNOWN:
        ratios[anchor] = level
        gains, against = (
            ratios,
            [None if name == names[anchor] else names[anchor] for name in names],
        )
    elif any(value.verdict is Verdict.FAULT for value in (*gains, *ratios)):
        # Their ratio is known far better than either, and correcting just one would spoil it.
        gains = [
            gain if gain.verdict is Verdict.UNKNOWN else replace(gain, verdict=Verdict.FAULT)
            for gain in gains
        ]
    return tuple(map(Finding, names, shifts, gains, against))


def unexplained(names: list[str]) -> tuple[Finding, ...]:
    """Moments of which nothing is known."""
    unknown = Value(Verdict.UNEXPLAINED)
    return tuple(Finding(name, unknown, unknown, None) for name in names)


def calibrated(survey: Survey, entry: Path | None) -> Survey:
    """The survey as it is, if there is no calibration."""
    return read_record(Calibrated, entry / CALIBRATION).applied_to(survey) if entry else survey
