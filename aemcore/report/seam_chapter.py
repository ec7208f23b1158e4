"""The report's comparison of a survey's systems where they meet."""

import numpy as np

from aemcore.acceptance.seams import STANDS_OUT, Meeting, meetings
from aemcore.report.document import UNKNOWN, Block, Chapter, Paragraph, Table, number_cell
from aemcore.report.processing_method import listing
from aemcore.tables import ModelSet

TITLE = "Where the systems meet"
FEW_PAIRS = 50
METHOD = (
    "Neighbouring soundings of two systems should show the same ground. A step is the median "
    "difference over such pairs, above the standard DOI. It stands out if it is over "
    f"{STANDS_OUT:g} times the usual step between two lines of one system, and over the least that "
    "matters. The altitude and the residual are compared too, as the inversion smooths a step in "
    "resistivity and can hide a wrong gain or timing in them. Where lines of the two cross, "
    "so are the voltages, after allowing for the systems and the measured heights."
)
CURE = (
    "Unless the ground changes there, one system is described wrongly: check its gate times, "
    "waveform and gain, and the lines that `system` gives it."
)


def seam_chapter(model_set: ModelSet, max_link: float) -> Chapter:
    found = meetings(model_set, max_link)
    if not found:
        finding = (
            f"No soundings of two systems lie within {max_link:,.0f} m of each other, so the "
            "systems are neither tied nor compared."
        )
        return Chapter(TITLE, [Paragraph(finding)], finding=finding)
    finding = " ".join(map(_verdict, found))
    has_seam = any(meeting.is_seam for meeting in found)
    blocks: list[Block] = [
        Paragraph(METHOD),
        Paragraph(f"{finding} {CURE}" if has_seam else finding, notice=has_seam),
        *(_table(meeting, model_set.kind) for meeting in found),
    ]
    return Chapter(TITLE, blocks, finding=finding)


def _verdict(meeting: Meeting) -> str:
    where = "where systems {} and {} meet".format(*meeting.systems)
    steps = listing({step.quantity: step.stands_out for step in meeting.steps})
    if meeting.is_seam:
        is_thin = meeting.pairs < FEW_PAIRS or all(np.isnan(one.usual) for one in meeting.steps)
        doubt = " There is little to compare, so it may be geology." * is_thin
        return f"A seam shows {where}, in {steps}.{doubt}"
    if any(step.stands_out for step in meeting.steps):
        return (
            f"No seam shows {where}. The {steps} steps there, but a wrong system would act most "
            "on the top of the models, so that points to geology."
        )
    if all(np.isnan(step.across) for step in meeting.steps):
        return f"There are too few soundings to compare {where}."
    return f"No seam shows {where}."


def _table(meeting: Meeting, kind: str) -> Table:
    rows = [
        [
            step.quantity[0].upper() + step.quantity[1:],
            *(number_cell(value, 3) for value in (step.across, step.usual, step.least)),
            UNKNOWN if np.isnan(step.across) else "yes" if step.stands_out else "no",
        ]
        for step in meeting.steps
    ]
    caption = (
        f"The {kind} models of system {meeting.systems[1]} less those of system "
        f"{meeting.systems[0]}, over {meeting.pairs:,} pairs of soundings that are typically "
        f"{meeting.distance:,.0f} m apart."
    )
    return Table(caption, ["Quantity", "Step", "Usual step", "Least", "Stands out"], rows)
