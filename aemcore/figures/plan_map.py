"""The map of the lines as planned and as flown."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.sheet import INK, MARGIN, VERMILION
from aemcore.figures.tracks import track_coordinates
from aemcore.tables import Floats, Located

PLANNED, ASTRAY = "#8cc8f0", "#c000c0"
WIDTHS = (0.6, 3.0)  # points: of a planned line's band, which is otherwise the tolerance's


def draw_plan_map(
    label: SurveyLabel,
    plan: NDArray[np.object_],
    flown: Located,
    repeats: Located,
    offset: Floats,
    tolerance: float,
    path: Path,
) -> None:
    """``offset`` is how far each record of ``flown`` lies from its planned line, in m."""
    corners, owner = shapely.get_coordinates(plan, return_index=True)
    stroke = np.insert(corners, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0).T
    everything = np.hstack([stroke, *([one.easting, one.northing] for one in (flown, repeats))])
    with MapSheet(label, Extent.around(*everything)) as sheet:
        band = float(np.clip(72 * tolerance / sheet.metres_per_inch, *WIDTHS))
        strokes = {
            "Planned": (stroke, PLANNED, band),
            "Flown": (track_coordinates(flown), INK, band / 4),
            f"Over {tolerance:g} m off": (
                track_coordinates(flown.take(offset > tolerance)),
                ASTRAY,
                band * 0.7,
            ),
            "Repeat": (track_coordinates(repeats), VERMILION, band / 4),
        }
        for (x, y), colour, width in strokes.values():
            sheet.frame.plot(x, y, color=colour, linewidth=width, zorder=3)
        sheet.number_lines(flown)
        sheet.figure.legend(
            handles=[Line2D([], [], color=c, label=name) for name, (_, c, _) in strokes.items()],
            ncols=2,
            loc="center right",
            bbox_to_anchor=(1 - MARGIN / sheet.width, 0.52 / sheet.height),
        )
        sheet.save_map(path, "Flown against planned lines")
