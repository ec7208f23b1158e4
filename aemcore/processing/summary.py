"""Joins the shards into the survey's soundings, and says in tables what processing did to them.

Each table is a list of rows, whose columns `delivered.py` declares.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.flown import flown_on
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.system import System
from aemcore.core.tables import Codes, Flags, Floats, Integers, Soundings, Table
from aemcore.processing.measured_noise import Row
from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.processing.series import runs

QC_CAUSES = (Reason.QC_NOISE, Reason.QC_OUTLIER, Reason.QC_COUPLING)
SUSPECT_DIFFERENCE = 5.0  # m from the line's median: trees, water, or an error in the DEM

HEAVY_LOSS = 0.5  # of the soundings


@dataclass(frozen=True, kw_only=True, eq=False)
class Rounds(Table):
    """What each round found and did, with a row for every sounding."""

    line: Integers
    residual: Floats  # (soundings, rounds): NaN where the round did not invert the sounding
    culled_in: Codes  # (soundings, gates): the round, from 1, that culled the value, else 0

    def lines_inverted(self, number: int) -> Flags:
        """The soundings of the lines that the round of this number, from 1, inverted."""
        return np.isin(self.line, self.line[np.isfinite(self.residual[:, number - 1])])

    def residual_after(self, number: int) -> Floats:
        """Each sounding's residual after a round, from whichever round last inverted its line."""
        residual = self.residual[:, 0]
        for later in range(2, number + 1):
            residual = np.where(self.lines_inverted(later), self.residual[:, later - 1], residual)
        return residual


def culling(soundings: Soundings, system: System | None = None) -> list[Row]:
    """How many of each line's values carry each reason, and their share of the line."""
    table: list[Row] = []
    for line, rows in soundings.lines():
        own = flown_on(system, line).gates if system else slice(None)
        codes, counts = np.unique(soundings.cull[rows, own], return_counts=True)
        for code, count in zip(codes, counts, strict=True):
            table.append((line, Reason(code).label, int(count), round(count / counts.sum(), 6)))
    return table


def round_statistics(soundings: Soundings, rounds: Rounds, target: float) -> list[Row]:
    """The whole survey's fit after each round's inversions, and the values that it then culled."""
    table: list[Row] = []
    for number in range(1, rounds.residual.shape[1] + 1):
        lines = len(np.unique(rounds.line[rounds.lines_inverted(number)]))
        if lines == 0:
            break
        residual = rounds.residual_after(number)
        residual = residual[np.isfinite(residual)]
        over = int((residual > target).sum())
        fit = (len(residual), round(np.median(residual), 3), over, round(over / len(residual), 4))
        culled = soundings.cull[rounds.culled_in == number]
        table.append((number, lines, *fit, *(int((culled == c).sum()) for c in QC_CAUSES)))
    return table


def over_target(soundings: Soundings, rounds: Rounds, target: float) -> list[Row]:
    """The soundings that still misfit after the last round."""
    residual = rounds.residual_after(rounds.residual.shape[1])
    return [
        (
            int(soundings.line[row]),
            round(soundings.fid[row], 3),
            round(soundings.easting[row], 1),
            round(soundings.northing[row], 1),
            round(residual[row], 3),
        )
        for row in np.flatnonzero(residual > target)
    ]


class Place(NamedTuple):
    """A run of soundings in one moment, of which a coupling test was unsure.

    Its data are kept until a person has looked. The position is that of its middle.
    """

    line: int
    start_time: str  # as an edit file takes it; empty if the delivery has no clock
    end_time: str
    start_fid: float
    end_fid: float
    easting: float
    northing: float
    moment: str
    suspected_cause: str


def open_doubts(soundings: Soundings) -> Codes:
    """What each value is suspected of, or 0. What is culled or restored is settled already."""
    doubts = np.zeros_like(soundings.cull) if soundings.doubts is None else soundings.doubts
    return doubts * soundings.used * (True if soundings.restored is None else ~soundings.restored)


def places_to_review(soundings: Soundings, system: System) -> list[Place]:
    """Of one line or of many, in flight order."""
    doubts = open_doubts(soundings)
    found = []
    for line, rows in soundings.lines():
        for channel in system.moments:
            causes = doubts[rows, system.columns[channel.name]].max(axis=1)
            for run in runs(causes > 0):
                first, last = rows.start + run.start, rows.start + run.stop - 1
                middle = (first + last) // 2
                place = Place(
                    line=line,
                    start_time=_stamp(soundings.time[first]),
                    end_time=_stamp(soundings.time[last]),
                    start_fid=float(soundings.fid[first]),
                    end_fid=float(soundings.fid[last]),
                    easting=round(float(soundings.easting[middle]), 1),
                    northing=round(float(soundings.northing[middle]), 1),
                    moment=channel.moment,
                    suspected_cause=Reason(int(causes[run].min())).label,
                )
                found.append((first, place))
    return [place for _, place in sorted(found, key=lambda pair: pair[0])]


def _stamp(seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    return f"{np.datetime64(round(1000 * seconds), 'ms')}Z"


def join_shards(parts: Sequence[Soundings]) -> tuple[Soundings, Integers]:
    """The soundings in the order of their lines, and the row of each among the parts' rows."""
    if not any(map(len, parts)):
        raise InputError(
            "Every line of the survey is within lines.repeat or lines.high_level, so none is left "
            "to invert. Narrow those ranges."
        )
    order = np.argsort(np.concatenate([part.line for part in parts]), kind="stable")
    return Soundings.concatenate(parts).take(order), order


def warn_of_losses(soundings: Soundings, system: System) -> None:
    lost = np.asarray(~np.isin(soundings.cull, (Reason.KEPT, *WITH_IP)).any(axis=1))
    if lost.sum() > HEAVY_LOSS * len(soundings):
        lines = ((flown_on(system, line).gates, rows) for line, rows in soundings.lines())
        codes = [soundings.cull[rows, own][lost[rows]].ravel() for own, rows in lines]
        commonest = Reason(int(np.bincount(np.concatenate(codes)).argmax()))
        notify(
            Concern.GAPS,
            f"{lost.sum()} of {len(soundings)} soundings are culled whole, most often as "
            f"'{commonest.label}'.",
            "See processing/culling.csv, and check the limits under `processing` and the edits.",
            gravity=Gravity.GRAVE,
        )
    if unplaced := int((soundings.cull == Reason.NO_ALTITUDE).any(axis=1).sum()):
        notify(
            Concern.GAPS,
            f"{unplaced} soundings have no altitude that can be modelled, and are left out.",
            "An `altitude` edit can give them one.",
        )
