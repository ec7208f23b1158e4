"""The report's chapter on boreholes, with its figures."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from aemcore.deliverables.names import safe_name
from aemcore.figures.borehole_marks import lithology_colours, title_of
from aemcore.figures.boreholes import draw_borehole, draw_ranges
from aemcore.figures.label import SurveyLabel
from aemcore.figures.sounding_curves import draw_sounding
from aemcore.geology.comparison import LithologyRange, Match
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell

METHOD = (
    "Each borehole is set beside the nearest model that fits its data. A log's conductivity is "
    "averaged over each layer that it covers at least half of, down to the standard DOI. The RMS "
    "and the bias are those of log10 resistivity, model minus log, so 0.3 is a factor of two. A "
    "log senses about a metre of ground and a sounding a hundred metres or more, so the two differ "
    "even where both are right."
)
MOST_FIGURES = 60  # of boreholes: those with logs first, and then the nearest
MOST_RANGES = 80  # rows


def borehole_chapter(
    label: SurveyLabel,
    matches: Sequence[Match],
    ranges: Sequence[LithologyRange],
    path_of: Callable[[str], Path],
) -> Chapter:
    """``matches`` are in the order of the boreholes, each one's kinds of model together."""
    by_hole = [list(own) for _, own in groupby(matches, lambda each: each.borehole)]
    blocks: list[Block] = [Paragraph(finding := _finding(by_hole)), Paragraph(METHOD)]
    if priors := [own[0].borehole.name for own in by_hole if own[0].borehole.is_prior]:
        notice = (
            f"Priors of the inversion: {', '.join(priors)}. The models were drawn towards these, "
            "so they are no independent check, and count in no summary of the models here."
        )
        blocks.append(Paragraph(notice, notice=True))
    if logged := [each for each in matches if each.borehole.log]:
        header = [
            "Borehole",
            "Model",
            "Distance (m)",
            "Layers",
            "Correlation",
            "RMS",
            "Bias",
            "Remark",
        ]
        blocks.append(Table("The logs against the nearest models.", header, [*map(_row, logged)]))
    if ranges:
        blocks += _range_blocks(label, ranges, path_of)
    blocks += _figures(label, by_hole, path_of)
    return Chapter("Comparison with boreholes", blocks, place="results", finding=finding)


def _finding(by_hole: list[list[Match]]) -> str:
    near = sum(own[0].is_near for own in by_hole)
    text = f"Boreholes near enough to a model to be compared: {near} of {len(by_hole)}."
    for of_kind in zip(*by_hole, strict=True):
        if checks := [each.rms_log10 for each in of_kind if not each.remark]:
            logs = (
                f"{len(checks)} independent logs, in the median,"
                if checks[1:]
                else "the one independent log"
            )
            text += (
                f" The {of_kind[0].model_set.kind} model differs from {logs} by a factor of "
                f"{10 ** np.median(checks):.2f} (RMS {np.median(checks):.2f})."
            )
    if all(each.remark for own in by_hole for each in own):
        text += " No log is an independent check of the models."
    return text


def _row(each: Match) -> list[str]:
    scores = (number_cell(x, 2) for x in (each.correlation, each.rms_log10, each.bias_log10))
    names = each.borehole.name, each.model_set.kind
    return [*names, number_cell(each.distance), str(each.layers), *scores, each.remark]


def _range_blocks(
    label: SurveyLabel, ranges: Sequence[LithologyRange], path_of: Callable[[str], Path]
) -> list[Block]:
    file = "boreholes/lithology.png"
    draw_ranges(label, ranges, path_of(file))
    header = ["Lithology", "Source", "Boreholes", "Length (m)", "10 %", "Median", "90 %"]
    rows = [
        [
            *(each.lithology, each.source, str(each.boreholes), number_cell(each.length)),
            *(number_cell(value, 1) for value in (each.p10, each.median, each.p90)),
        ]
        for each in ranges[:MOST_RANGES]
    ]
    caption = "Resistivity in ohm m of each lithology, by drilled length: all are in lithology.csv."
    overlap = "Lithologies whose ranges overlap cannot be told apart by resistivity."
    return [
        Table(caption, header, rows),
        Figure(file, f"The range of resistivity of the most drilled lithologies. {overlap}"),
    ]


def _figures(
    label: SurveyLabel, by_hole: list[list[Match]], path_of: Callable[[str], Path]
) -> list[Block]:
    colours = lithology_colours([own[0].borehole for own in by_hole])
    near = [own for own in by_hole if own[0].is_near and own[0].borehole.depth]
    chosen = sorted(near, key=lambda own: (not own[0].borehole.log, own[0].distance))[:MOST_FIGURES]
    blocks: list[Block] = []
    for number, own in enumerate(near, 1):  # the number keeps A/1 and A:1 apart
        if own in chosen:
            hole = own[0].borehole
            stem = f"boreholes/figures/{number:03d}_{safe_name(hole.name)}"
            file = f"{stem}.png"
            draw_borehole(label, own, colours, path_of(file))
            blocks.append(Figure(file, f"Borehole {title_of(hole)} and the nearest models."))
            sets = [each.model_set for each in own]
            if hole.log and sets[0].system and sets[0].models.data is not None:
                file, title = f"{stem}_sounding.png", f"The sounding nearest to {hole.name}"
                draw_sounding(label, sets, 0, None, title, path_of(file), hole)
                blocks.append(Figure(file, f"{title}, with its log.", printed=False))
    if len(near) > len(chosen):
        blocks.append(Paragraph(f"{len(near) - len(chosen)} more boreholes have no figure."))
    return blocks
