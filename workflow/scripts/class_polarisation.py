"""Finds the stretches of one shard's lines that are to be inverted for polarisation."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.polarisation import Polarisation
from aemcore.formats.store.data import read_with_system, write_with_system
from aemcore.formats.store.parquet import write_table
from aemcore.formats.store.polarisation import FIRST_MODELS
from aemcore.inversion.layers import layer_thickness
from aemcore.pipeline.job import Job, script
from aemcore.polarisation.classing import class_lines
from aemcore.processing.quality import Lci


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
