"""Writes the models as points: `xyz/`, `leapfrog/`, `layers/` and `QC_maps/`."""

from collections.abc import Callable
from pathlib import Path

from aemcore.config.identity import Identity
from aemcore.copying import copy
from aemcore.deliverables import point_maps
from aemcore.deliverables.datum import write_datum
from aemcore.deliverables.leapfrog import write_drillholes, write_leapfrog
from aemcore.deliverables.names import layer_points, model_stem, qc_points
from aemcore.deliverables.projection import write_prj
from aemcore.tables import ModelSet


def write_as_points(
    result: Callable[[str], Path], model_set: ModelSet, survey: Identity, *, survey_maps: bool
) -> None:
    """One model's files and, with ``survey_maps``, the QC maps that all models share."""
    kind, table = model_set.kind, model_set.models
    stem = model_stem(survey, kind)
    points, collars, intervals = (
        result(f"leapfrog/{stem}_{name}.csv") for name in ("points", "collars", "intervals")
    )
    write_leapfrog(points, model_set, survey.crs)
    copy(points, as_xyz := result(f"xyz/{stem}.xyz"))
    write_prj(as_xyz, survey.crs)
    for path in (points, as_xyz):
        write_datum(path, survey.vertical_datum)
    write_drillholes(collars, intervals, model_set, survey.crs)
    write_datum(collars, survey.vertical_datum)
    for layer in range(1, len(model_set.tops) + 1):
        path = result(layer_points(kind, layer))
        point_maps.write_layer_points(path, model_set, layer, survey.crs)
        write_datum(path, survey.vertical_datum)
    maps = {f"{kind}_{name}": values for name, values in point_maps.model_qc_values(table).items()}
    if survey_maps:
        maps |= point_maps.survey_qc_values(table)
    for name, values in maps.items():
        path = result(qc_points(survey.name, name))
        point_maps.write_qc_points(path, table, values, survey.crs)
        if name.endswith(("DOIConE", "DOIStaE")):
            write_datum(path, survey.vertical_datum)
