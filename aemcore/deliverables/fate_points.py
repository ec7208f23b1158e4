"""The shapefile of what became of each sounding."""

from pathlib import Path

import numpy as np
import shapely

from aemcore.deliverables.fates import FATES, INVERTED, commonest_reason
from aemcore.deliverables.flight_lines import write_features
from aemcore.processing.reasons import Reason
from aemcore.tables import Integers, Soundings


def write_fates(path: Path, soundings: Soundings, fates: Integers, crs: str) -> None:
    """A point for every sounding, with or without a model."""
    reasons = [
        "" if fate == INVERTED else Reason(code).label
        for fate, code in zip(fates, commonest_reason(soundings), strict=True)
    ]
    fields = {
        "XUTM": soundings.easting.round(3),
        "YUTM": soundings.northing.round(3),
        "LINE_NO": soundings.line,
        "RECORD": np.arange(len(soundings)) + 1,
        "FIDUCIAL": soundings.fid,
        "FATE": np.array(FATES, dtype=object)[fates],
        "REASON": np.array(reasons, dtype=object),
    }
    write_features(path, shapely.points(soundings.easting, soundings.northing), fields, crs)
