"""Soundings for tests that care about a few of their columns only."""

import numpy as np

from aemcore.core.tables import Soundings


def blank_soundings(count, gates=1, **columns):
    """One line, 30 m between soundings, flown at 35 m."""
    along = np.arange(count, dtype=float)
    blank = {
        "line": np.ones(count, dtype=np.int64),
        "fid": along,
        "time": along,
        "easting": 30 * along,
        "northing": np.zeros(count),
        "elevation": np.zeros(count),
        "altitude": np.full(count, 35.0),
        "gps_elevation": np.full(count, 35.0),
        "data": np.ones((count, gates)),
        "std": np.ones((count, gates)),
        "cull": np.zeros((count, gates), dtype=np.uint8),
    }
    return Soundings(**blank | columns)
