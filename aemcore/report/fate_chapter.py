"""The shapefile, map and count of what became of the soundings."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aemcore.deliverables.fate_points import write_fates
from aemcore.deliverables.fates import fate_colours, fates_of
from aemcore.deliverables.names import qc_points
from aemcore.figures.fate_map import TITLE, draw_fate_map
from aemcore.figures.label import SurveyLabel
from aemcore.report.document import Chapter, Figure, Table, number_cell
from aemcore.tables import Models, Soundings

MAP = "figures/QC_maps/fate.png"
CAPTION = (
    "What became of each sounding. Those without a model were discarded for induced polarisation "
    "(IP), for coupling to man-made conductors, for too little signal, or for another cause, such "
    "as a turn or a manual edit."
)


def fate_chapter(
    label: SurveyLabel, soundings: Soundings, models: Models, path_of: Callable[[str], Path]
) -> Chapter:
    fates, colours = fates_of(soundings, models), fate_colours(models)
    write_fates(path_of(qc_points(label.name, "Fate")), soundings, fates, label.crs)
    draw_fate_map(label, soundings, fates, colours, path_of(MAP))
    rows = [
        [name, number_cell(count), number_cell(100 * count / len(fates), 1)]
        for name, count in zip(colours, np.bincount(fates, minlength=len(colours)), strict=True)
    ]
    table = Table(
        "The soundings, by what became of them.", ["Fate", "Soundings", "Share (%)"], rows
    )
    return Chapter(TITLE, [table, Figure(MAP, CAPTION)], place="quality")
