"""Writes the models as points: `xyz/`, `leapfrog/`, `layers/` and `QC_maps/`."""

from pathlib import Path

from aemcore.config.identity import Identity
from aemcore.core.parquet import GATES, read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.products.models.points import write_as_points
from aemcore.products.quality.quantities import write_quality_points


@script
def write_point_files(job: Job, *, models: Path, survey: Identity, survey_maps: bool) -> None:
    """One model's files and, with ``survey_maps``, the QC maps that all models share."""
    model_set = read_model_set(models, without=GATES)
    write_quality_points(job.deliver, model_set, survey, survey_maps=survey_maps)
    write_as_points(job.deliver, model_set, survey)
