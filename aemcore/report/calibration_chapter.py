"""The report's account of the time shifts and gains that were found from the data."""

import numpy as np

from aemcore.calibration.finding import Calibrated
from aemcore.calibration.wording import corrections_in_words, doubts_in_words
from aemcore.deliverables.calibration_tables import GATES, MomentRow
from aemcore.report.document import UNKNOWN, Block, Chapter, Paragraph, Table
from aemcore.system import System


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
