"""Inverts each repeat line, and the stretch of line under it, by the same LCI."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Smooth
from aemcore.config.processing import QualityControl
from aemcore.core.flown import vertical
from aemcore.core.parquet import write_model_set
from aemcore.core.stored import read_soundings, read_with_system, write_with_system
from aemcore.inversion.calibration.correction import calibrated
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.qc_rounds import Lci
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.repeats import repeat_models


@script
def invert_repeats(
    job: Job,
    *,
    repeats: Path,
    calibration: Path | None,
    soundings: Path,
    layering: Layering,
    inversion: Common,
    constraints: Smooth,
    qc: QualityControl | None,
) -> None:
    """Fills `<line>/repeat`, and `<line>/production` if a line lies under it."""
    system, flown = vertical(*calibrated(read_with_system(repeats), calibration))
    survey = read_soundings(soundings)
    lci = Lci(system, layer_thickness(layering), inversion, constraints)
    for line, rows in flown.lines():
        (job.output / str(line)).mkdir()
        for name, (part, model_set) in repeat_models(flown.take(rows), survey, lci, qc).items():
            folder = job.output / str(line) / name
            (folder / "models").mkdir(parents=True)
            write_with_system(system, part, folder)
            write_model_set(model_set, folder / "models")
