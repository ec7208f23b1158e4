"""An inversion's guide as files of the store."""

from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from aemcore.formats.store.parquet import read_table, write_table
from aemcore.inversion.guide import UNGUIDED, Guide
from aemcore.tables import Floats, Located

GUIDE, PLACES = "guide.parquet", "places.npy"


def write_guide(guide: Guide, soundings: Located, folder: Path) -> None:
    write_table(guide, folder / GUIDE)
    np.save(folder / PLACES, _places(soundings))


def read_guide(folder: Path | None, soundings: Located) -> Guide:
    """The guide of these soundings, which in a study may be only some of the survey's."""
    if folder is None:
        return UNGUIDED
    guide = read_table(Guide, folder / GUIDE)
    if len(guide) == len(soundings):
        return guide
    return guide.take(cKDTree(np.load(folder / PLACES)).query(_places(soundings))[1])


def _places(soundings: Located) -> Floats:
    return np.nan_to_num(np.column_stack([soundings.line, soundings.easting, soundings.northing]))
