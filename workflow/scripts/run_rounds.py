"""Runs the QC rounds on each line of one shard."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.formats.store.data import ROUNDS, read_with_system, write_with_system
from aemcore.formats.store.parquet import write_table
from aemcore.inversion.layers import layer_thickness
from aemcore.pipeline.job import Job, script
from aemcore.processing.quality import Lci, rounds_by_line


@script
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
    checked, rounds = rounds_by_line(soundings, lci, qc)
    write_with_system(system, checked, job.output)
    write_table(rounds, job.output / ROUNDS)
