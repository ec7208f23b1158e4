"""Maps of mean resistivity."""

from pathlib import Path

import numpy as np

from aemcore.figures.keys import ColourKey
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.sheet import INK
from aemcore.figures.tracks import line_steps
from aemcore.gridding.slices import Slice
from aemcore.tables import Models

TRACK_OPACITY = 0.22
MOST_TRACK_INCHES = 250.0  # more flight line than this on a map would darken its colours
BLANK_REASONS = {
    "depth": "This interval lies below the depth of investigation\nof every sounding.",
    "elevation": "At every sounding this interval lies above the ground\n"
    "or below the depth of investigation.",
}


def draw_slice_map(
    sheet: MapSheet,
    mean: Slice,
    survey: Models,
    key: ColourKey,
    detail: str,
    path: Path,
    quantity: str = "resistivity",
) -> None:
    """Save the map of one slice. A blank one shows the flight lines and says why it is blank."""
    sheet.clear()
    is_blank = np.isnan(mean.resistivity).all()
    if is_blank or line_steps(survey).sum() / sheet.metres_per_inch < MOST_TRACK_INCHES:
        sheet.show_tracks(survey, INK, TRACK_OPACITY)
    if not is_blank:
        sheet.show_raster(mean.resistivity, Extent(*mean.grid.extent), key)
    else:
        sheet.show_message(BLANK_REASONS[mean.interval.datum])
    if (marked := survey.polarised) is not None:
        sheet.frame.plot(survey.easting[marked], survey.northing[marked], ".", c=INK, ms=1.5)
        detail += "  ·  dots: inverted with IP"
    sheet.save_map(path, f"Mean {quantity}, {mean.interval.label}", detail)
