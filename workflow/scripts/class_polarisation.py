"""Finds the stretches of one shard's lines that are to be inverted for polarisation."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Polarisation, Smooth
from aemcore.core.flown import vertical
from aemcore.core.stored import read_with_system, write_with_system
from aemcore.inversion.calibration.correction import calibrated
from aemcore.inversion.classing import class_lines
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.qc_rounds import Lci
from aemcore.pipeline.job import Job, script
from aemcore.processing.stacking import following


@script
def class_polarisation(
    job: Job,
    *,
    processed: Path,
    calibration: Path | None,
    layering: Layering,
    inversion: Common,
    constraints: Smooth,
    settings: Polarisation,
) -> None:
    system, soundings = calibrated(read_with_system(processed), calibration)
    in_z, judged = vertical(system, soundings)
    lci = Lci(in_z, layer_thickness(layering), inversion, constraints)
    classed = following(system, soundings, class_lines(judged, lci, settings))
    write_with_system(system, classed, job.output)
