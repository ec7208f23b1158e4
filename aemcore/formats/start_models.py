"""Reads the models that an inversion starts from."""

from pathlib import Path

import numpy as np

from aemcore.config.inversion import Common
from aemcore.errors import InputError
from aemcore.formats.store.inversion import read_solution
from aemcore.inversion.start import nearest_models
from aemcore.tables import Floats, Soundings


def first_models(
    soundings: Soundings, thickness: Floats, settings: Common, start: list[Path]
) -> Floats:
    """The start of each sounding: from the folders ``start``, else from the settings' file."""
    if start or not isinstance(settings.start, Path):
        models = np.full((len(soundings), len(thickness) + 2), np.nan)
        for earlier in map(read_solution, start):
            models[earlier.row] = np.column_stack([earlier.resistivity, earlier.altitude])
        return models
    from aemcore.formats.workbench.models import read_models  # it is slow to load

    models = nearest_models(read_models(settings.start), soundings, thickness, settings.max_link)
    if np.isnan(models).all():
        raise InputError(
            f"{settings.start}: none of its models lies within {settings.max_link:g} m of this "
            "survey. Give `inversion.start` models of this area, in the survey's CRS."
        )
    return models
