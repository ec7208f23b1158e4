"""Finds the stretches of one shard's lines that are to be inverted for polarisation."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Polarisation, Smooth
from aemcore.core.parquet import write_table
from aemcore.core.stored import read_with_system, write_with_system
from aemcore.inversion.classing import class_lines
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.polarised_stored import FIRST_MODELS
from aemcore.inversion.qc_rounds import Lci
from aemcore.pipeline.job import Job, script


@script
def class_polarisation(
    job: Job,
    *,
    processed: Path,
    layering: Layering,
    inversion: Common,
    constraints: Smooth,
    settings: Polarisation,
) -> None:
    system, soundings = read_with_system(processed)
    lci = Lci(system, layer_thickness(layering), inversion, constraints)
    classed, first = class_lines(soundings, lci, settings)
    write_with_system(system, classed, job.output)
    if len(first):
        write_table(first, job.output / FIRST_MODELS)
