"""Joins the shards into the survey's soundings, and says what was culled and why."""

from collections.abc import Sequence

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.flown import flown_on
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.system import System
from aemcore.core.tables import Integers, Soundings
from aemcore.processing import summary
from aemcore.processing.noise import NOISE_COLUMNS, LineNoise, compare_noise
from aemcore.processing.reasons import WITH_IP, Reason
from aemcore.processing.summary import Place, Rounds, places_to_review

HEAVY_LOSS = 0.5  # of the soundings


def join_shards(parts: Sequence[Soundings]) -> tuple[Soundings, Integers]:
    """The soundings in the order of their lines, and the row of each among the parts' rows."""
    if not any(map(len, parts)):
        raise InputError(
            "Every line of the survey is within lines.repeat or lines.high_level, so none is left "
            "to invert. Narrow those ranges."
        )
    order = np.argsort(np.concatenate([part.line for part in parts]), kind="stable")
    return Soundings.concatenate(parts).take(order), order


def summary_tables(
    system: System, soundings: Soundings, noise: LineNoise, qc: tuple[Rounds, float] | None
) -> dict[str, tuple[Sequence[str], list[summary.Row]]]:
    """Columns and rows by file name. ``qc`` is any QC rounds, and the residual they aimed for."""
    places = [place.row() for place in places_to_review(soundings, system)]
    statistics = summary.round_statistics(soundings, *qc) if qc else []
    misfits = summary.over_target(soundings, *qc) if qc else []
    return {
        "culling.csv": (summary.CULLING_COLUMNS, summary.culling(soundings, system)),
        "qc_rounds.csv": (summary.ROUND_COLUMNS, statistics),
        "over_target.csv": (summary.OVER_TARGET_COLUMNS, misfits),
        "to_review.csv": (Place._fields, places),
        "noise.csv": (NOISE_COLUMNS, compare_noise(noise, system)),
    }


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
