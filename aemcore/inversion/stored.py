"""An inversion's guide, checkpoint and outcome, as files of the store."""

import json
import logging
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from aemcore.config.inversion import Common, Layering, Sharp
from aemcore.core.files import replacing
from aemcore.core.parquet import read_table, write_record, write_table
from aemcore.core.stored import read_with_system
from aemcore.core.tables import Floats, Located
from aemcore.inversion.invert import Progress
from aemcore.inversion.parameters import Values, layer_thickness
from aemcore.inversion.priors import UNGUIDED, Guide
from aemcore.inversion.solution import Appraisal, Outcome, Solution, State
from aemcore.inversion.summary import SUMMARY, Iteration, Summary, read_summary
from aemcore.inversion.task import Task

logger = logging.getLogger(__name__)

APPRAISAL = "appraisal.parquet"

GUIDE, PLACES = "guide.parquet", "places.npy"
AnyFactors = TypeVar("AnyFactors")


def read_task(
    soundings: Path,
    guide: Path | None,
    layering: Layering,
    settings: Common,
    plain: Path | None = None,
    lateral: float | None = None,
) -> Task:
    """That of the plain soundings or, with their inversion ``plain``, of those classed as IP.

    The plain models then hold those by links of the factor ``lateral``.
    """
    system, table = read_with_system(soundings)
    around = (read_solution(plain), lateral) if plain and lateral else None
    survey = (system, table, layer_thickness(layering), settings)
    return Task(*survey, guide=read_guide(guide, table), polarised=bool(plain), around=around)


def read_start(inversions: Sequence[Path], count: int) -> Values:
    """The models of these inversions, as the start of one of ``count`` soundings."""
    start: Values = {}
    for earlier in map(read_solution, inversions):
        for name, column in earlier.values.items() if len(earlier) else ():
            if name not in start:
                start[name] = np.full((count, *column.shape[1:]), np.nan)
            start[name][earlier.row] = column
    return start


def read_appraisals(folders: Sequence[Path]) -> Appraisal | None:
    """Of all their models, in the order of the soundings. Without models a folder has none."""
    files = [folder / APPRAISAL for folder in folders if (folder / APPRAISAL).exists()]
    if not files:
        return None
    appraisal = Appraisal.concatenate([read_table(Appraisal, file) for file in files])
    return appraisal.take(np.argsort(appraisal.row))


def write_outcome(outcome: Outcome, folder: Path) -> None:
    write_table(outcome.solution, folder / "solution.parquet")
    write_record(Summary(*(getattr(outcome, f.name) for f in fields(Summary))), folder / SUMMARY)


def read_solution(folder: Path) -> Solution:
    return read_table(Solution, folder / "solution.parquet")


def read_outcome(folder: Path) -> Outcome:
    return Outcome(**vars(read_summary(folder)), solution=read_solution(folder))


def as_found(constraints: AnyFactors, inversions: list[Path]) -> AnyFactors | Sharp:
    """The constraints that these inversions ended on: if sharp, those of middling strength."""
    found = [sharp for folder in inversions if (sharp := read_summary(folder).sharp)]
    found.sort(key=lambda sharp: sharp.vertical_sharp)
    return found[len(found) // 2] if found else constraints


class Checkpoints(Progress):
    """Keeps an inversion's last iteration in a folder, and shows its progress."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "checkpoint.npz"
        # There may be none, or the zip's own checksums may find it damaged.
        faults = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
        with suppress(*faults), np.load(self._path) as saved:
            rest = json.loads(saved["rest"].item())
            rest["history"] = tuple(Iteration(*row) for row in rest["history"])
            self.last = State(saved["model"], saved["damping"], **rest)
            logger.info("carrying on after iteration %d", len(self.last.history))

    def save(self, state: State) -> None:
        rest = vars(state) | {"history": [*map(astuple, state.history)]}
        model, damping = rest.pop("model"), rest.pop("damping")
        with replacing(self._path) as partial:
            np.savez(
                partial,
                model=model,
                damping=damping,
                rest=json.dumps(rest, default=np.generic.item),
            )
        residual = state.history[-1].median_residual
        logger.info("iteration %d: median residual %.3f", len(state.history), residual)


def write_guide(guide: Guide, soundings: Located, folder: Path) -> None:
    write_table(guide, folder / GUIDE)
    np.save(folder / PLACES, _places(soundings))


def read_guide(folder: Path | None, soundings: Located) -> Guide:
    """The guide of these soundings, which in a study may be only some of the survey's."""
    if folder is None:
        return UNGUIDED
    guide = read_table(Guide, folder / GUIDE)
    if len(guide) == len(soundings):
        return guide
    return guide.take(cKDTree(np.load(folder / PLACES)).query(_places(soundings))[1])


def _places(soundings: Located) -> Floats:
    return np.nan_to_num(np.column_stack([soundings.line, soundings.easting, soundings.northing]))
