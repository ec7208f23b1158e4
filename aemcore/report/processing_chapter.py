"""The report's chapter on processing: what was culled and why, QC rounds and the altitude check."""

import pandas as pd

from aemcore.processing.reasons import Reason
from aemcore.processing.summary import SUSPECT_DIFFERENCE
from aemcore.report.document import Block, Chapter, Paragraph, Table, number_cell

# Each stored column's heading, and its decimals. None is for a label, such as a line's number.
Layout = dict[str, tuple[str, int | None]]
ROUNDS: Layout = {
    "round": ("Round", None),
    "lines_inverted": ("Lines inverted", 0),
    "soundings": ("Soundings", 0),
    "median_residual": ("Median residual", 2),
    "over_target": ("Over target", 0),
    "culled_noise": ("Culled as noise", 0),
    "culled_outlier": ("Culled as outliers", 0),
    "culled_coupling": ("Culled as couplings", 0),
}
ALTITUDES: Layout = {
    "line": ("Line", None),
    "soundings": ("Soundings", 0),
    "median_difference": ("Median difference (m)", 2),
    "rms_about_median": ("RMS about it (m)", 2),
    "suspect": ("Suspect", 0),
}


def processing_chapter(
    *,
    culling: pd.DataFrame,
    rounds: pd.DataFrame,
    over_target: pd.DataFrame,
    altitudes: pd.DataFrame,
) -> Chapter:
    """Tables are as processing stores them. Any but ``culling`` is empty if it was not made."""
    chapters = [
        Chapter("What was culled, and why", _culling(culling)),
        Chapter("Quality-control rounds", _rounds(rounds, len(over_target))),
    ]
    if len(altitudes):
        caption = (
            "GPS height over the terrain model, minus the processed altitude. A sounding is "
            f"suspect if it lies over {SUSPECT_DIFFERENCE:g} m from its line's median."
        )
        chapters.append(Chapter("Altitude check", [_table(caption, altitudes, ALTITUDES)]))
    return Chapter("Processing", chapters=chapters)


def _culling(culling: pd.DataFrame) -> list[Block]:
    by_reason = culling.groupby("reason").agg(count=("values", "sum"), lines=("line", "nunique"))
    total, kept = by_reason["count"].sum(), by_reason["count"].get(Reason.KEPT.label, 0)
    rows = [
        [reason, number_cell(count), number_cell(100 * count / total, 2), number_cell(lines)]
        for reason, count, lines in by_reason.sort_values(
            "count", ascending=False, kind="stable"
        ).itertuples()
    ]
    return [
        Paragraph(
            f"A value is one gate of one sounding. Of {total:,} values, {kept:,} "
            f"({100 * kept / total:.1f} %) were kept. Nothing is deleted: a culled value is "
            "stored with the first reason that was found for it."
        ),
        Table(
            "Values by reason. processing/culling.csv has them line by line.",
            ["Reason", "Values", "Share (%)", "Lines"],
            rows,
        ),
    ]


def _rounds(rounds: pd.DataFrame, still_over: int) -> list[Block]:
    if not len(rounds):
        return [Paragraph("No quality-control rounds were run.")]
    return [
        Paragraph(
            "Each round inverts the lines one by one, and culls those misfitting values that have "
            "a physical cause. A line from which nothing is culled is not inverted again. "
            f"Soundings whose residual is still over qc.target after the last round: "
            f"{still_over:,}. They are kept, and listed in processing/over_target.csv."
        ),
        _table("The survey's fit after each round, and the values then culled.", rounds, ROUNDS),
    ]


def _table(caption: str, stored: pd.DataFrame, layout: Layout) -> Table:
    columns = [
        [str(value) if decimals is None else number_cell(value, decimals) for value in stored[name]]
        for name, (_, decimals) in layout.items()
    ]
    header = [heading for heading, _ in layout.values()]
    return Table(caption, header, list(zip(*columns, strict=True)))
