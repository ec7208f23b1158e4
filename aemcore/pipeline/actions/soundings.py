"""Joins the shards into the survey's soundings, and says what was culled and why."""

import logging
from pathlib import Path

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.store.data import (
    NOISE,
    ROUNDS,
    read_soundings,
    read_stored_system,
    write_with_system,
)
from aemcore.formats.store.parquet import read_table
from aemcore.pipeline.actions.processing_tables import write_summary
from aemcore.pipeline.job import Job
from aemcore.processing import summary
from aemcore.processing.doubts import Place, places_to_review
from aemcore.processing.noise import NOISE_COLUMNS, LineNoise, compare_noise
from aemcore.processing.reasons import Reason
from aemcore.processing.rounds import Rounds
from aemcore.tables import Soundings

logger = logging.getLogger(__name__)

HEAVY_LOSS = 0.5  # of the soundings


def gather_soundings(
    job: Job, *, processed: list[Path], shards: list[Path], target: float | None
) -> None:
    """``target`` is the residual that the QC rounds aimed for, or None if there were none."""
    parts = [read_soundings(shard) for shard in shards]
    if not any(map(len, parts)):
        raise InputError(
            "Every line of the survey is within lines.repeat or lines.high_level, so none is left "
            "to invert. Narrow those ranges."
        )
    order = np.argsort(np.concatenate([part.line for part in parts]), kind="stable")
    soundings = Soundings.concatenate(parts).take(order)
    system = read_stored_system(shards[0])
    write_with_system(system, soundings, job.output)
    statistics, misfits = [], []
    if target is not None:
        records = [read_table(Rounds, shard / ROUNDS) for shard in shards]
        rounds = Rounds.concatenate(records).take(order)
        statistics = summary.round_statistics(soundings, rounds, target)
        misfits = summary.over_target(soundings, rounds, target)
    write_summary(job, "culling.csv", summary.CULLING_COLUMNS, summary.culling(soundings))
    write_summary(job, "qc_rounds.csv", summary.ROUND_COLUMNS, statistics)
    write_summary(job, "over_target.csv", summary.OVER_TARGET_COLUMNS, misfits)
    places = [place.row() for place in places_to_review(soundings, system)]
    write_summary(job, "to_review.csv", Place._fields, places)
    noise = LineNoise.concatenate([read_table(LineNoise, shard / NOISE) for shard in processed])
    write_summary(job, "noise.csv", NOISE_COLUMNS, compare_noise(noise, system))
    _warn_of_losses(soundings)


def _warn_of_losses(soundings: Soundings) -> None:
    lost = ~soundings.used.any(axis=1)
    if lost.sum() > HEAVY_LOSS * len(soundings):
        commonest = Reason(int(np.bincount(soundings.cull[lost].ravel()).argmax()))
        logger.warning(
            "%d of %d soundings are culled whole, most often as '%s'. See processing/culling.csv.",
            *(lost.sum(), len(soundings), commonest.label),
        )
    if unplaced := int((soundings.cull == Reason.NO_ALTITUDE).any(axis=1).sum()):
        logger.warning(
            "%d soundings have no altitude that can be modelled, and are left out. An `altitude` "
            "edit can give them one.",
            unplaced,
        )
