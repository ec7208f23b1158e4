"""Places the priors and the ground under the soundings, and tries each prior against the data."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering
from aemcore.config.priors import Priors
from aemcore.core.parquet import read_table
from aemcore.core.stored import GROUND, read_with_system
from aemcore.inversion.conflicts import try_prior, write_trials
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.priors import combined
from aemcore.inversion.stored import write_guide
from aemcore.inversion.task import Task
from aemcore.pipeline.job import Job, script
from aemcore.processing.ground import Ground
from aemcore.readers.priors import read_priors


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
        task = Task(system, table, thickness, settings)
        write_trials([try_prior(prior, task) for prior in placed], job.deliver)
