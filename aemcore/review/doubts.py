"""The stretches of a line that a coupling test was unsure of, and that nobody has settled."""

from dataclasses import dataclass

import numpy as np

from aemcore.processing.reasons import Reason
from aemcore.processing.series import runs
from aemcore.review.window import Line
from aemcore.tables import Codes, Flags


@dataclass(frozen=True)
class Doubt:
    """The places of `to_review.csv` that overlap, so that one answer settles both moments."""

    start: float  # s, of its first record
    end: float
    moments: tuple[str, ...]
    cause: Reason

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def __str__(self) -> str:
        return f"{self.cause.label} suspected in {' and '.join(self.moments)}"

    def values(self, line: Line, lm_follows_hm: bool) -> Flags:
        """(records, gates): what the test would have culled, had it been sure."""
        selected = np.zeros(line.records.data.shape, dtype=bool)
        for name, gates in line.system.columns.items():
            if name in self.moments or (lm_follows_hm and "HM" in self.moments):
                selected[line.rows_between(self.start, self.end), gates] = True
        return selected


def doubts_of(line: Line) -> list[Doubt]:
    """In flight order."""
    soundings = line.processed.soundings
    assert soundings.doubts is not None and soundings.restored is not None
    causes: Codes = soundings.doubts * (soundings.used & ~soundings.restored)
    doubts = []
    for run in runs(np.count_nonzero(causes, axis=1) > 0):
        own = causes[run]
        doubts.append(
            Doubt(
                start=float(line.seconds[line.edges[run.start]]),
                end=float(line.seconds[line.edges[run.stop] - 1]),
                moments=tuple(name for name, g in line.system.columns.items() if own[:, g].any()),
                cause=Reason(int(own[own > 0].min())),
            )
        )
    return doubts
