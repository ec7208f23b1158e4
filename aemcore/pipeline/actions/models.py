"""Joins an inversion, its appraisal and the elevations into what deliverables are made from."""

import shutil
from pathlib import Path

import numpy as np

from aemcore.formats.store.data import GROUND, read_with_system
from aemcore.formats.store.inversion import (
    APPRAISAL,
    CONVERGENCE,
    SUMMARY,
    read_solution,
    read_summary,
)
from aemcore.formats.store.parquet import read_table, write_model_set
from aemcore.inversion.solution import Appraisal
from aemcore.pipeline.job import Job
from aemcore.processing.ground import Ground
from aemcore.system import System
from aemcore.tables import Flags, Integers, Models, ModelSet


def join_models(
    job: Job, *, kind: str, soundings: Path, inverted: Path, appraisal: Path, elevation: Path
) -> None:
    system, everything = read_with_system(soundings)
    solution, summary = read_solution(inverted), read_summary(inverted)
    table, used = everything.take(solution.row), solution.used
    trust = read_table(Appraisal, appraisal / APPRAISAL)
    models = Models(
        line=table.line,
        fid=table.fid,
        time=table.time,
        easting=table.easting,
        northing=table.northing,
        elevation=read_table(Ground, elevation / GROUND).elevation[solution.row],
        record=solution.row + 1,
        input_altitude=table.altitude,
        altitude=solution.altitude,
        resistivity=solution.resistivity,
        gate_count=used.sum(axis=1),
        segments=_segments(system, used),
        residual=solution.residual,
        flagged=solution.flagged,
        data=np.where(used, table.data, np.nan),
        std=np.where(used, table.std, np.nan),
        predicted=np.where(used, solution.predicted, np.nan),
        resistivity_std=trust.resistivity_std,
        altitude_std=trust.altitude_std,
        doi_conservative=trust.doi_conservative,
        doi_standard=trust.doi_standard,
    )
    model_set = ModelSet(
        kind=kind,
        thickness=np.array(summary.thickness),
        models=models,
        total_residual=summary.total_residual,
        system=system,
    )
    write_model_set(model_set, job.output)
    for name in (CONVERGENCE, SUMMARY):
        shutil.copyfile(inverted / name, job.output / name)


def _segments(system: System, used: Flags) -> Integers:
    """The numbers of the moments in use, written one after the other: 1, 2 or 12."""
    segments = np.zeros(len(used), dtype=np.int64)
    for moment in sorted(system.moments, key=lambda moment: moment.segment):
        present = used[:, system.columns[moment.name]].any(axis=1)
        segments[present] = 10 * segments[present] + moment.segment
    return segments
