"""Imports the models of a Workbench `_inv.xyz`, to make maps, sections and exports of them."""

from aemcore.config.data import Delivery
from aemcore.formats.mistakes import catch_mistakes, position_problems
from aemcore.formats.parquet import write_model_set
from aemcore.formats.positions import survey_crs
from aemcore.formats.workbench import read_model_parts
from aemcore.pipeline.job import Job


def import_models(job: Job, *, delivery: Delivery, crs: str) -> None:
    model_set = read_model_parts(delivery, crs)
    problems = position_problems(model_set.models.columns(), survey_crs(crs))
    catch_mistakes(problems, delivery.files[0].name, delivery.implausible)
    write_model_set(model_set, job.output)
