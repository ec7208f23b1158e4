"""Joins inversions, their appraisal and the elevations into what deliverables are made from."""

from collections.abc import Sequence

import numpy as np

from aemcore.core.system import System
from aemcore.core.tables import Flags, Floats, Integers, Models, ModelSet, Soundings
from aemcore.inversion.solution import Appraisal, Outcome, Solution


def model_set_of(
    kind: str,
    system: System,
    soundings: Soundings,
    thickness: Floats,
    outcomes: Sequence[Outcome],
    appraisal: Appraisal,
    elevation: Floats,
) -> ModelSet:
    """``outcomes`` are of different ``soundings``, and ``elevation`` has the m of each of those.

    RESTOTAL is the outcomes' mean, by models.
    """
    outcomes = [outcome for outcome in outcomes if len(outcome.solution)]
    solution = Solution.concatenate([outcome.solution for outcome in outcomes])
    solution = solution.take(np.argsort(solution.row)) if len(outcomes) > 1 else solution
    table, used = soundings.take(solution.row), solution.used
    trust = {name: column for name, column in appraisal.columns().items() if name != "row"}
    models = Models(
        line=table.line,
        fid=table.fid,
        time=table.time,
        easting=table.easting,
        northing=table.northing,
        elevation=elevation[solution.row],
        record=solution.row + 1,
        input_altitude=table.altitude,
        gate_count=np.sum(used & system.gates_of("Z"), axis=1),
        segments=_segments(system, used),
        residual=solution.residual,
        flagged=solution.flagged,
        data=np.where(used, table.data, np.nan),
        std=np.where(used, table.std, np.nan),
        predicted=np.where(used, solution.predicted, np.nan),
        input_pitch=table.pitch,
        roll=table.roll,
        receiver_shift=table.receiver_shift,
        polarised=None if solution.exponent is None else ~np.isnan(solution.exponent),
        **solution.values,
        **trust,
    )
    if solution.thickness is not None:
        thickness = np.full(solution.thickness.shape[1], np.nan)
    totals, counts = zip(*((o.total_residual, len(o.solution)) for o in outcomes), strict=True)
    total = float(np.average(totals, weights=counts))
    return ModelSet(
        kind=kind, thickness=thickness, models=models, total_residual=total, system=system
    )


def _segments(system: System, used: Flags) -> Integers:
    """The numbers of the moments in use, written one after the other: 1, 2 or 12."""
    segments = np.zeros(len(used), dtype=np.int64)
    for moment in sorted(system.moments, key=lambda moment: moment.segment):
        present = used[:, system.columns[moment.name]].any(axis=1)
        segments[present] = 10 * segments[present] + moment.segment
    return segments
