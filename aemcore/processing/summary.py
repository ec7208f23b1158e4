"""Tables that say what processing did. Each is a list of rows that go with its column names."""

import numpy as np

from aemcore.flown import flown_on
from aemcore.processing.reasons import Reason
from aemcore.processing.rounds import Rounds
from aemcore.system import System
from aemcore.tables import Floats, Soundings

Row = tuple[int | float | str, ...]

QC_CAUSES = {
    "culled_noise": Reason.QC_NOISE,
    "culled_outlier": Reason.QC_OUTLIER,
    "culled_coupling": Reason.QC_COUPLING,
}
CULLING_COLUMNS = ("line", "reason", "values", "share")
ROUND_COLUMNS = (
    *("round", "lines_inverted", "soundings", "median_residual", "over_target"),
    *("share_over_target", *QC_CAUSES),
)
OVER_TARGET_COLUMNS = ("line", "fid", "easting", "northing", "residual")
ALTITUDE_COLUMNS = ("line", "soundings", "median_difference", "rms_about_median", "suspect")
SUSPECT_DIFFERENCE = 5.0  # m from the line's median: trees, water, or an error in the DEM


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
        table.append((number, lines, *fit, *(int((culled == c).sum()) for c in QC_CAUSES.values())))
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


def altitude_differences(soundings: Soundings, ground: Floats) -> list[Row]:
    """By line, in m: GPS altitude over the ``ground`` of a DEM, minus the processed altitude."""
    table: list[Row] = []
    for line, rows in soundings.lines():
        difference = (soundings.gps_elevation[rows] - ground[rows]) - soundings.altitude[rows]
        difference = difference[np.isfinite(difference)]
        if len(difference) == 0:
            table.append((line, 0, "", "", 0))
            continue
        median = float(np.median(difference))
        rms = np.sqrt(np.mean((difference - median) ** 2))
        suspect = int((np.abs(difference - median) > SUSPECT_DIFFERENCE).sum())
        table.append((line, len(difference), round(median, 2), round(rms, 2), suspect))
    return table
