"""Places the priors and the ground under the soundings, and tries each prior against the data."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering
from aemcore.config.priors import Priors
from aemcore.deliverables.prior_table import write_trials
from aemcore.formats.priors import read_priors
from aemcore.formats.store.data import GROUND, read_with_system
from aemcore.formats.store.guide import write_guide
from aemcore.formats.store.parquet import read_table
from aemcore.inversion.conflicts import try_prior
from aemcore.inversion.layers import layer_thickness
from aemcore.inversion.priors import combined
from aemcore.pipeline.job import Job, script
from aemcore.processing.ground import Ground


@script
def prepare_guide(
    job: Job,
    *,
    soundings: Path,
    elevation: Path | None,
    priors: Priors,
    constraints_by: str,
    layering: Layering,
    settings: Common,
    crs: str,
) -> None:
    system, table = read_with_system(soundings)
    thickness, level = layer_thickness(layering), constraints_by == "elevation"
    ground = read_table(Ground, elevation / GROUND).elevation if elevation else None
    placed = list(read_priors(priors, table, thickness, crs, ground, level=level))
    guide = combined(placed, len(table), layering.layers, ground if level else None)
    write_guide(guide, table, job.output)
    if placed:
        trials = [try_prior(prior, system, table, thickness, settings) for prior in placed]
        write_trials(trials, job.result("priors.csv"))
