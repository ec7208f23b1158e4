"""The record of the QC rounds."""

from dataclasses import dataclass

import numpy as np

from aemcore.tables import Codes, Flags, Floats, Integers, Table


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
