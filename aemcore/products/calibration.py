"""The time shifts and gains that were found from the data: as tables, sentences and a chapter."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from math import exp
from pathlib import Path

import numpy as np

from aemcore.config.systems import SystemSetting, system_files
from aemcore.core.flown import flown_systems
from aemcore.core.parquet import write_rows
from aemcore.core.system import Moment, System
from aemcore.drawing.document import UNKNOWN, Block, Chapter, Paragraph, Table
from aemcore.inversion.calibration.finding import WIDEST_GAIN, Calibrated, Finding, Verdict
from aemcore.readers.text.ini import read_blocks_by_name

MOMENTS, GATES = "calibration/moments.csv", "calibration/gates.csv"


def corrections_in_words(result: Calibrated) -> str:
    faults = [words for finding in result.findings for words in _faults(finding)]
    if not faults:
        return "Calibration found no time shift or gain to correct."
    done = "The inversions are corrected for that"
    if not result.is_applied:
        done = "Nothing is corrected, as `calibration.apply` is false"
    return (
        f"Calibration found that {', and that '.join(faults)}. {done}. With the corrections, the "
        f"median residual of {result.soundings} soundings goes from {result.misfit[0]:.2f} to "
        f"{result.misfit[1]:.2f}."
    )


def doubts_in_words(result: Calibrated) -> list[str]:
    """What the data could not tell, and was therefore left as it is."""
    return [*result.remarks, *(words for each in result.findings for words in _doubts(each))]


def _faults(finding: Finding) -> list[str]:
    shift, gain, said = finding.shift, finding.gain, []
    if shift.correction and shift.std:
        said.append(
            f"the gates of {finding.moment} lie {abs(shift.correction) * 1e6:.2f} ± "
            f"{shift.std * 1e6:.2f} microseconds {'later' if shift.correction > 0 else 'earlier'} "
            "than the system file says"
        )
    if gain.correction and gain.std:
        factor = exp(gain.correction)
        said.append(
            f"the voltages of {finding.moment} need a factor of {factor:.3f} ± "
            f"{factor * gain.std:.3f}" + (f" to match {finding.against}" if finding.against else "")
        )
    return said


def _doubts(finding: Finding) -> list[str]:
    name, shift, gain, said = finding.moment, finding.shift, finding.gain, []
    if shift.verdict is Verdict.UNKNOWN:
        said.append(
            f"The data cannot tell a time shift of {name} from the ground. None is applied."
        )
    if gain.verdict is Verdict.UNKNOWN:
        cure = "That takes a test site or a borehole log, in `calibration.sites` or `logs`."
        if finding.against:
            cure = f"It shares too few soundings or delays with {finding.against}."
        elif gain.std:
            cure = (
                f"The references fix it to {100 * gain.std:.0f} %, and {100 * WIDEST_GAIN:.0f} % "
                "is needed."
            )
        said.append(
            f"The data cannot tell the gain of {name} from the ground and the altitude, so it is "
            f"left as it is. {cure}"
        )
    return said


@dataclass(frozen=True)
class MomentRow:
    moment: str
    channel: int
    shift_us: float | None
    shift_std_us: float | None
    shift_verdict: str
    gain: float | None
    gain_std: float | None
    gain_verdict: str
    relative_to: str | None
    applied_shift_us: float
    applied_gain: float
    GateTimeShift: float | None
    MeaTimeDelay: float | None
    GateFactor: float | None


def moment_rows(
    result: Calibrated, system: System, described: SystemSetting | None
) -> list[MomentRow]:
    """``described`` is the survey's `system`. Only a .gex has keys to correct."""
    listed = described if isinstance(described, tuple) else (described,)
    files = [
        system_files(entry).file if entry else None
        for entry, flown in zip(listed, flown_systems(system), strict=True)
        for _ in flown.system.moments
    ]
    return [
        _row(finding, moment, gex, is_applied=result.is_applied)
        for finding, moment, gex in zip(result.findings, system.moments, files, strict=True)
    ]


def write_tables(
    result: Calibrated, system: System, rows: list[MomentRow], path_of: Callable[[str], Path]
) -> None:
    columns = [field.name for field in fields(MomentRow)]
    write_rows(path_of(MOMENTS), columns, (list(map(_cell, astuple(row))) for row in rows))
    gates = ((moment.name, gate.number) for moment in system.moments for gate in moment.gates)
    write_rows(
        path_of(GATES),
        ("moment", "gate", "bias_before", "bias_after"),
        ((*gate, f"{a:.2f}", f"{b:.2f}") for gate, a, b in zip(gates, *result.bias, strict=True)),
    )


def _row(finding: Finding, moment: Moment, gex: Path | None, *, is_applied: bool) -> MomentRow:
    shift, gain = finding.shift, finding.gain
    factor = None if gain.found is None else exp(gain.found)
    keys: dict[str, float | None] = dict.fromkeys(("GateTimeShift", "MeaTimeDelay", "GateFactor"))
    if gex is not None:
        blocks = read_blocks_by_name(gex).items()
        (channel,) = (
            b for n, b in blocks if n.removeprefix("channel").lstrip("0") == str(moment.channel)
        )
        # GateTimeShift is ignored where a measured response stands for the waveform.
        key = "MeaTimeDelay" if moment.responses else "GateTimeShift"
        keys[key] = channel.number(key, 0) + shift.correction
        keys["GateFactor"] = channel.number("GateFactor", 1) * exp(gain.correction)
    return MomentRow(
        moment=finding.moment,
        channel=moment.channel,
        shift_us=None if shift.found is None else 1e6 * shift.found,
        shift_std_us=shift.std and 1e6 * shift.std,
        shift_verdict=shift.verdict,
        gain=factor,
        gain_std=factor and gain.std and factor * gain.std,
        gain_verdict=gain.verdict,
        relative_to=finding.against,
        applied_shift_us=1e6 * shift.correction if is_applied else 0.0,
        applied_gain=exp(gain.correction) if is_applied else 1.0,
        **keys,
    )


def _cell(value: object) -> object:
    return f"{value:.5g}" if isinstance(value, float) else value


def calibration_chapter(result: Calibrated, system: System, rows: list[MomentRow]) -> Chapter:
    known = ", and with those over the known ground of " + ", ".join(result.references)
    finding = corrections_in_words(result)
    blocks: list[Block] = [
        Paragraph(
            "A time shift and a gain for each moment were fitted together with the ground under "
            f"{result.soundings} soundings from all over the survey"
            f"{known if result.references else ''}. Their standard deviations allow for errors of "
            "the ground, the altitude and single gates that all soundings share. A value counts "
            "as a fault only beyond two of them.",
            see=("calibration",),
        ),
        Paragraph(finding),
        *(Paragraph(doubt, notice=True) for doubt in doubts_in_words(result)),
        Table(
            "What was found. A positive shift puts the gates later, and the gain multiplies the "
            "voltages.",
            ["Moment", "Shift (µs)", "Verdict", "Gain", "Relative to", "Verdict"],
            [
                [
                    *(row.moment, _with_std(row.shift_us, row.shift_std_us, 2), row.shift_verdict),
                    *(_with_std(row.gain, row.gain_std, 3), row.relative_to or UNKNOWN),
                    row.gain_verdict,
                ]
                for row in rows
            ],
            "calibration",
        ),
        Paragraph(_bias_in_words(result, system)),
    ]
    keys = [
        [row.moment, f"[Channel{row.channel}]", f"{key}={value:.5g}"]
        for row in rows
        for key in ("GateTimeShift", "MeaTimeDelay", "GateFactor")
        if (value := getattr(row, key)) is not None
    ]
    if keys:
        caption = "The lines of a .gex that is free of the faults. Its GateFactor is for raw data."
        blocks.append(Table(caption, ["Moment", "Section", "Line"], keys))
    return Chapter("Calibration from the data", blocks, place="system", finding=finding)


def _with_std(value: float | None, std: float | None, decimals: int) -> str:
    return UNKNOWN if value is None else f"{value:.{decimals}f} ± {std:.{decimals}f}"


def _bias_in_words(result: Calibrated, system: System) -> str:
    names = [f"{m.name} gate {gate.number}" for m in system.moments for gate in m.gates]
    before, after = (
        f"{bias[i]:+.1f} at {names[i]}" for bias in result.bias for i in [np.abs(bias).argmax()]
    )
    return (
        f"The largest median error of a gate, in standard deviations, is {before} as delivered, "
        f"and {after} with the faults corrected. {GATES} has every gate."
    )
