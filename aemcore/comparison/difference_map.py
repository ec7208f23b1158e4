"""The map of how much two sets of models differ."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize

from aemcore.comparison.models import PAIRING_DISTANCE, ModelDifference
from aemcore.errors import InputError
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.tables import Models

SCALE_PERCENTILE = 98.0
SMALLEST_SCALE = 0.02  # in log10: 5 %, so that rounding does not look like a change


def draw_difference_map(
    path: Path, difference: ModelDifference, second: Models, label: SurveyLabel, detail: str
) -> None:
    """Each pair's RMS difference, over the flight lines of the second set.

    The RMS shows a boundary that moved, which would cancel in a mean.
    """
    order = np.argsort(difference.rms, kind="stable")  # the largest differences on top
    rms, paired = difference.rms[order], difference.second
    known = rms[np.isfinite(rms)]
    limit = max(np.percentile(known, SCALE_PERCENTILE) if known.size else 0.0, SMALLEST_SCALE)
    key = ColourKey(colormaps["viridis_r"], Normalize(0, limit), "RMS of log10 (B / A)", "max")
    with MapSheet(label, Extent.around(second.easting, second.northing)) as sheet:
        sheet.show_tracks(second)
        if known.size:
            sheet.show_points(paired.easting[order], paired.northing[order], rms, key)
        else:
            sheet.show_message(f"No models within {PAIRING_DISTANCE:g} m of each other to compare.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            sheet.save_map(path, "Difference in resistivity above the DOI", detail)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Give --map another place."
            ) from None
