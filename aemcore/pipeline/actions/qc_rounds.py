"""Runs the QC rounds on each line of one shard."""

from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.formats.store.data import ROUNDS, read_with_system, write_with_system
from aemcore.formats.store.parquet import write_table
from aemcore.inversion.layers import layer_thickness
from aemcore.pipeline.job import Job
from aemcore.processing.quality import Lci, quality_rounds
from aemcore.processing.rounds import Rounds


def run_rounds(
    job: Job,
    *,
    processed: Path,
    layering: Layering,
    inversion: Common,
    constraints: Smooth,
    qc: QualityControl,
) -> None:
    system, soundings = read_with_system(processed)
    lci = Lci(system, layer_thickness(layering), inversion, constraints)
    rounds = Rounds(
        line=soundings.line,
        residual=np.full((len(soundings), qc.rounds), np.nan),
        culled_in=np.zeros_like(soundings.cull),
    )
    for _, rows in soundings.lines():
        checked, history, _fit = quality_rounds(soundings.take(rows), lci, qc)
        soundings.cull[rows] = checked.cull
        rounds.residual[rows] = history.residual
        rounds.culled_in[rows] = history.culled_in
    write_with_system(system, soundings, job.output)
    write_table(rounds, job.output / ROUNDS)
