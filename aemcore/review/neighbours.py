"""The lines on either side of a window, laid along its time axis."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from aemcore.review.window import Window
from aemcore.tables import Floats

FARTHEST = 2500.0  # m
PROBES = 200  # of a line's records, by which it is judged
SLANT = 0.5  # m across for each m along, beyond which a line crosses and is no neighbour
SHARED = 0.2  # of the window's length, that a neighbour has to run beside


@dataclass(frozen=True)
class Neighbour:
    line: int
    offset: float  # m to the right of the direction of flight
    share: float  # of the window that it runs beside

    @property
    def remoteness(self) -> float:
        """So that a line wins over a short repeat of it."""
        return abs(self.offset) / self.share**0.5


class Course:
    """The window's path, against which other places are measured."""

    def __init__(self, window: Window) -> None:
        records = window.line.records.take(window.rows)
        places = np.column_stack([records.easting, records.northing])
        placed = np.isfinite(places).all(axis=1)
        self._own = window.line.number
        self._places, self._seconds = places[placed], window.line.seconds[window.rows][placed]
        self._tree = KDTree(self._places)

    def neighbours(self, tracks: dict[int, Floats]) -> dict[str, Neighbour]:
        """The nearest line that runs alongside, on the "left" and on the "right" if any does."""
        found: dict[str, Neighbour] = {}
        if len(self._places) < 2:
            return found
        length = np.hypot(*(self._places[-1] - self._places[0]))
        for line in tracks.keys() - {self._own}:
            seconds, offsets = self.abeam(tracks[line][:: len(tracks[line]) // PROBES + 1])
            beside = np.isfinite(seconds)
            if beside.sum() < 2:
                continue
            share = np.ptp(seconds[beside]) / np.ptp(self._seconds)
            if share >= SHARED and np.ptp(offsets[beside]) <= SLANT * share * length:
                new = Neighbour(line, float(np.median(offsets[beside])), float(share))
                side = "right" if new.offset > 0 else "left"
                found[side] = min(found.get(side, new), new, key=lambda each: each.remoteness)
        return found

    def abeam(self, places: Floats) -> tuple[Floats, Floats]:
        """When each place was passed in s, and how far to the right in m; NaN if it was not."""
        away, foot = self._tree.query(np.nan_to_num(places), distance_upper_bound=FARTHEST)
        passed = (foot > 0) & (foot < len(self._places) - 1)
        foot = np.where(passed, foot, 0)
        east, north = (self._places[-1] - self._places[0]).T
        side = np.where((places - self._places[foot]) @ (north, -east) > 0, 1, -1)
        return np.where(passed, self._seconds[foot], np.nan), np.where(passed, side * away, np.nan)
