"""The report's account of the data that were culled, and why."""

from collections.abc import Mapping

import pandas as pd

from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.report.document import Block, Chapter, Paragraph, Table, counted, number_cell


def culling_chapter(tables: Mapping[str, pd.DataFrame]) -> Chapter:
    """``tables`` are processing's own. The fit of its preliminary models is not reported."""
    by_reason = (
        tables["culling"].groupby("reason").agg(count=("values", "sum"), lines=("line", "nunique"))
    )
    total = by_reason["count"].sum()
    kept = sum(by_reason["count"].get(reason.label, 0) for reason in (Reason.KEPT, *WITH_IP))
    rows = [
        [reason, number_cell(count), number_cell(100 * count / total, 2), number_cell(lines)]
        for reason, count, lines in by_reason.sort_values(
            "count", ascending=False, kind="stable"
        ).itertuples()
    ]
    blocks: list[Block] = [
        Paragraph(
            f"A value is one gate of one sounding. Of {total:,} values, processing kept {kept:,} "
            f"({100 * kept / total:.1f} %). The inversion also leaves out a moment that has too "
            "few gates left.",
            see=("culling",),
        ),
        Table(
            "Values by the first reason that was found to cull them. processing/culling.csv has "
            "them line by line.",
            ["Reason", "Values", "Share (%)", "Lines"],
            rows,
            "culling",
        ),
    ]
    if doubts := len(tables["to_review"]):
        text = (
            f"At {counted(doubts, 'place')} a coupling could not be told from geology or noise. "
            "The data were kept there, and processing/to_review.csv lists the places."
        )
        blocks.append(Paragraph(text))
    return Chapter("What was culled, and why", blocks)
