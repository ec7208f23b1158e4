"""Reads the boreholes, and marks those that guide the inversion."""

from aemcore.config.boreholes import BoreholeFile
from aemcore.core.boreholes import save_boreholes
from aemcore.pipeline.job import Job, script
from aemcore.readers.boreholes.reading import read_boreholes, with_priors_marked


@script
def import_boreholes(
    job: Job, *, files: list[BoreholeFile], priors: list[BoreholeFile], crs: str
) -> None:
    save_boreholes(job.output, with_priors_marked(read_boreholes(files, crs, job.deliver), priors))
