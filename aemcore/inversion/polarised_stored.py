"""The polarisable models as files of the store."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aemcore.core.parquet import read_table, write_table
from aemcore.core.tables import Flags, Floats
from aemcore.inversion import stored as store
from aemcore.inversion.classing import FirstModels
from aemcore.inversion.polarised_models import Polarisations, join_polarised
from aemcore.inversion.solution import Appraisal, Outcome

FIRST_MODELS, POLARISATIONS = "first_models.parquet", "polarisations.parquet"


def read_start(folders: Sequence[Path]) -> Floats:
    """The models of the shards that were classed, or those of the smooth inversion."""
    if has_models(folders[0]):
        return store.read_solution(folders[0]).model
    files = [folder / FIRST_MODELS for folder in folders if (folder / FIRST_MODELS).exists()]
    if not files:
        return np.empty((0, 0))
    first = FirstModels.concatenate([read_table(FirstModels, file) for file in files])
    return first.model[np.argsort(first.line, kind="stable")]


def has_models(folder: Path | None) -> bool:
    """The entry of an inversion for polarisation is empty where no sounding was classed."""
    return folder is not None and (folder / POLARISATIONS).exists()


def write_appraisals(appraisal: Appraisal, polarisations: Polarisations, folder: Path) -> None:
    write_table(appraisal, folder / store.APPRAISAL)
    write_table(polarisations, folder / POLARISATIONS)


def read_polarisations(folder: Path) -> Polarisations:
    return read_table(Polarisations, folder / POLARISATIONS)


def gather_inversions(
    inverted: Path, appraisal: Path, polarised: Path | None, output: Path
) -> tuple[Outcome, Appraisal, Flags | None]:
    """The plain models with any polarisable ones, and which those are.

    ``output`` gets the record of the plain inversion's iterations, if it had any.
    """
    outcome, file = store.read_outcome(inverted), appraisal / store.APPRAISAL
    for name in (store.CONVERGENCE, store.SUMMARY):
        source = inverted if len(outcome.solution) or polarised is None else polarised
        shutil.copyfile(source / name, output / name)
    if polarised is None or not has_models(polarised):
        return outcome, read_table(Appraisal, file), None
    own = store.read_outcome(polarised), read_table(Appraisal, polarised / store.APPRAISAL)
    trust = read_table(Appraisal, file) if len(outcome.solution) else None
    return join_polarised(outcome, trust, *own)
