"""Reads and checks the models that another program made."""

import logging

import numpy as np

from aemcore.config.data import Delivery
from aemcore.core.tables import ModelSet
from aemcore.readers.gis.positions import survey_crs
from aemcore.readers.mistakes import catch_mistakes, position_problems
from aemcore.readers.rounding import rounding_problems
from aemcore.readers.tables.fields import Fields
from aemcore.readers.tables.roles import Roles
from aemcore.readers.tables.table_file import TableFile
from aemcore.readers.workbench.models import read_model_parts

logger = logging.getLogger(__name__)


def take_in_models(delivery: Delivery, crs: str) -> ModelSet:
    """The models of all parts, once their numbers and positions are found plausible."""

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
    return model_set
