"""The map of where the sections lie."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from aemcore.figures.extent import Extent
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import MapSheet
from aemcore.figures.sheet import MUTED, VERMILION
from aemcore.figures.tracks import Trace
from aemcore.tables import Located

NAME_PLACES = (0.0, 1.0, 0.25, 0.75, 0.5)  # shares of a section's length, the best first


def draw_section_map(
    label: SurveyLabel, survey: Located, traces: Sequence[Trace], path: Path
) -> None:
    """Each trace starts at a dot, and is named if there is room."""
    easting = np.concatenate([survey.easting, *(trace.easting for trace in traces)])
    northing = np.concatenate([survey.northing, *(trace.northing for trace in traces)])
    with MapSheet(label, Extent.around(easting, northing)) as sheet:
        sheet.show_tracks(survey, "white" if label.geography.basemap else MUTED)
        taken: list[Bbox] = []
        for trace in traces:
            (line,) = sheet.frame.plot(trace.easting, trace.northing, "o-", color=VERMILION)
            line.set(markevery=[0], markersize=4, linewidth=1.4, zorder=4)
            line.set_path_effects([withStroke(linewidth=2.6, foreground="white")])
            _name(sheet, trace, taken)
        sheet.save_map(path, "Where the sections lie", "each starts at its dot")


def _name(sheet: MapSheet, trace: Trace, taken: list[Bbox]) -> None:
    plate = {"facecolor": "white", "edgecolor": VERMILION, "linewidth": 0.5, "pad": 1.5}
    text = sheet.frame.annotate(trace.name, (0, 0), (0, 6), textcoords="offset points", bbox=plate)
    text.set(size=7.5, va="bottom", zorder=5)
    for share in NAME_PLACES:
        x, y = trace.at(np.array(share * trace.distance[-1]))
        text.xy = float(x), float(y)
        for side in ("center", "left", "right"):
            text.set(ha=side)
            box = text.get_window_extent().padded(3)
            is_inside = all(sheet.frame.bbox.contains(*corner) for corner in box.corners())
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                return
    text.remove()
