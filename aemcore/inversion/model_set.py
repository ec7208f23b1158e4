"""Joins an inversion, its appraisal and the elevations into what deliverables are made from."""

from dataclasses import replace

import numpy as np

from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Models, ModelSet, Soundings
from aemcore.inversion.solution import Appraisal, Outcome
from aemcore.inversion.x_misfit import x_gates


def model_set_of(
    kind: str,
    system: System,
    soundings: Soundings,
    thickness: Floats,
    outcome: Outcome,
    appraisal: Appraisal,
    elevation: Floats,
    polarised: Flags | None = None,
) -> ModelSet:
    """``soundings`` are all that the inversion was given, and ``elevation`` has the m of each."""
    solution = outcome.solution
    table, used = soundings.take(solution.row), solution.used
    models = Models(
        line=table.line,
        fid=table.fid,
        time=table.time,
        easting=table.easting,
        northing=table.northing,
        elevation=elevation[solution.row],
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
        resistivity_std=appraisal.resistivity_std,
        altitude_std=appraisal.altitude_std,
        doi_conservative=appraisal.doi_conservative,
        doi_standard=appraisal.doi_standard,
        thickness=solution.thickness,
        thickness_std=appraisal.thickness_std,
        depth_std=appraisal.depth_std,
        input_pitch=table.pitch,
        roll=table.roll,
        receiver_shift=table.receiver_shift,
        pitch=solution.pitch,
        polarised=polarised,
    )
    if solution.x_predicted is not None:
        *measured, x_used = x_gates(system, table, used)
        data, std, predicted = np.where(x_used, [*measured, solution.x_predicted], np.nan)
        models = replace(models, x_data=data, x_std=std, x_predicted=predicted)
    return ModelSet(
        kind=kind,
        thickness=thickness,
        models=models,
        total_residual=outcome.total_residual,
        system=system,
    )


def _segments(system: System, used: Flags) -> Integers:
    """The numbers of the moments in use, written one after the other: 1, 2 or 12."""
    segments = np.zeros(len(used), dtype=np.int64)
    for moment in sorted(system.moments, key=lambda moment: moment.segment):
        present = used[:, system.columns[moment.name]].any(axis=1)
        segments[present] = 10 * segments[present] + moment.segment
    return segments
