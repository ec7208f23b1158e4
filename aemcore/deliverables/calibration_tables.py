"""The tables of a calibration: what was found of each moment, and what it does to each gate."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from math import exp
from pathlib import Path

from aemcore.calibration.finding import Calibrated, Finding
from aemcore.config.systems import SystemSetting, system_files
from aemcore.flown import flown_systems
from aemcore.formats.store.summaries import write_rows
from aemcore.formats.text.ini import read_blocks_by_name
from aemcore.system import Moment, System

MOMENTS, GATES = "calibration/moments.csv", "calibration/gates.csv"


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
