"""Runs the QC rounds on each line of one shard."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.core.flown import vertical
from aemcore.core.parquet import write_table
from aemcore.core.stored import ROUNDS, read_with_system, write_with_system
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.qc_rounds import Lci, rounds_by_line
from aemcore.pipeline.job import Job, script
from aemcore.processing.stacking import following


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
    in_z, judged = vertical(system, soundings)
    lci = Lci(in_z, layer_thickness(layering), inversion, constraints)
    checked, rounds = rounds_by_line(judged, lci, qc)
    write_with_system(system, following(system, soundings, checked), job.output)
    write_table(rounds, job.output / ROUNDS)
