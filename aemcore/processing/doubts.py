"""The places where a coupling test was unsure. Their data are kept until a person has looked."""

from typing import NamedTuple

import numpy as np

from aemcore.processing.reasons import Reason
from aemcore.processing.series import runs
from aemcore.processing.summary import Row
from aemcore.system import System
from aemcore.tables import Soundings


class Place(NamedTuple):
    """A run of soundings in one moment. The position is that of its middle."""

    line: int
    start_time: float  # s since 1970 UTC; NaN if the delivery has no clock
    end_time: float
    start_fid: float
    end_fid: float
    easting: float
    northing: float
    moment: str
    suspected_cause: Reason

    def row(self) -> Row:
        """For a table, with times and fiducials that can be copied into an edit file."""
        times = (_stamp(self.start_time), _stamp(self.end_time))
        position = (round(self.easting, 1), round(self.northing, 1))
        fids = (self.start_fid, self.end_fid)
        return (self.line, *times, *fids, *position, self.moment, self.suspected_cause.label)


def places_to_review(soundings: Soundings, system: System) -> list[Place]:
    """Of one line or of many, in flight order. What is culled or restored is settled already."""
    if soundings.doubts is None:
        return []
    doubts = soundings.doubts * soundings.used
    if soundings.restored is not None:
        doubts *= ~soundings.restored
    found = []
    for line, rows in soundings.lines():
        for moment, columns in system.columns.items():
            causes = doubts[rows, columns].max(axis=1)
            for run in runs(causes > 0):
                first, last = rows.start + run.start, rows.start + run.stop - 1
                middle = (first + last) // 2
                place = Place(
                    line=line,
                    start_time=float(soundings.time[first]),
                    end_time=float(soundings.time[last]),
                    start_fid=float(soundings.fid[first]),
                    end_fid=float(soundings.fid[last]),
                    easting=float(soundings.easting[middle]),
                    northing=float(soundings.northing[middle]),
                    moment=moment[:2],  # as an edit names it
                    suspected_cause=Reason(int(causes[run].min())),
                )
                found.append((first, place))
    return [place for _, place in sorted(found, key=lambda pair: pair[0])]


def _stamp(seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    return f"{np.datetime64(round(1000 * seconds), 'ms')}Z"
