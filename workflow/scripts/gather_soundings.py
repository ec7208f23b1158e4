"""Joins the shards into the survey's soundings, and says what was culled and why."""

from pathlib import Path

from aemcore.core.flown import vertical
from aemcore.core.parquet import read_table
from aemcore.core.stored import NOISE, ROUNDS, read_with_system, write_with_system
from aemcore.inversion.calibration.correction import calibrated
from aemcore.pipeline.job import Job, script
from aemcore.processing.measured_noise import LineNoise
from aemcore.processing.summary import Rounds, join_shards, warn_of_losses, write_summaries


@script
def gather_soundings(
    job: Job,
    *,
    processed: list[Path],
    shards: list[Path],
    calibration: Path | None,
    target: float | None,
) -> None:
    """``target`` is the residual that the QC rounds aimed for, or None if there were none."""
    systems, parts = zip(*map(read_with_system, shards), strict=True)
    (soundings, order), qc = join_shards(parts), None
    write_with_system(*calibrated((systems[0], soundings), calibration), job.output)
    system, soundings = vertical(systems[0], soundings)
    if target is not None:
        rounds = Rounds.concatenate([read_table(Rounds, shard / ROUNDS) for shard in shards])
        qc = rounds.take(order), target
    noise = LineNoise.concatenate([read_table(LineNoise, shard / NOISE) for shard in processed])
    noise = vertical(systems[0], noise)[1]
    write_summaries(job.deliver, system, soundings, noise, qc)
    warn_of_losses(soundings, system)
