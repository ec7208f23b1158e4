"""Imports the models of a Workbench `_inv.xyz`, to make maps, sections and exports of them."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.config.data import Delivery
from aemcore.formats.gis.positions import survey_crs
from aemcore.formats.store.parquet import write_model_set
from aemcore.formats.tables.fields import Fields
from aemcore.formats.tables.roles import Roles
from aemcore.formats.tables.table_file import TableFile
from aemcore.formats.workbench.models import read_model_parts
from aemcore.pipeline.actions.elevation import elevations
from aemcore.pipeline.job import Job
from aemcore.plausibility.mistakes import catch_mistakes, position_problems
from aemcore.plausibility.rounding import rounding_problems

logger = logging.getLogger(__name__)


def import_models(
    job: Job, *, delivery: Delivery, dem: Path | None, dem_comes_first: bool, crs: str
) -> None:
    def check(table: TableFile, roles: Roles, fields: Fields) -> None:
        problems = rounding_problems(table, roles, fields)
        catch_mistakes(problems, str(table.path), delivery.implausible)

    model_set, source = read_model_parts(delivery, crs, check), delivery.files[0].name
    models = model_set.models
    catch_mistakes(
        position_problems(models.columns(), survey_crs(crs)), source, delivery.implausible
    )
    if np.isnan(models.doi_standard).all():
        logger.warning("%s has no DOI, so maps and sections show all depths as resolved.", source)
    elif np.array_equal(models.doi_standard, models.doi_conservative, equal_nan=True):
        logger.warning(
            "%s has one DOI, which stands for the standard and the conservative.", source
        )
    models = replace(models, elevation=elevations(models, dem, dem_comes_first, crs))
    write_model_set(replace(model_set, models=models), job.output)
