"""The tables of `results/boreholes/`."""

import math
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path

from aemcore.formats.store.summaries import write_rows
from aemcore.geology.comparison import LithologyRange, Match

COLUMNS = (
    *("borehole", "model", "distance", "correlation", "rms_log10", "bias_log10", "layers"),
    *("line", "fid", "easting", "northing", "prior", "remark"),
)


def write_comparison(path: Path, matches: Sequence[Match]) -> None:
    write_rows(path, COLUMNS, ([*map(_cell, _row(each))] for each in matches))


def write_ranges(path: Path, ranges: Sequence[LithologyRange]) -> None:
    columns = [field.name for field in fields(LithologyRange)]
    write_rows(path, columns, ([*map(_cell, astuple(each))] for each in ranges))


def _row(each: Match) -> list[object]:
    hole, model = each.borehole, each.model_set.models
    return [
        *(hole.name, each.model_set.kind, round(each.distance, 1)),
        *(each.correlation, each.rms_log10, each.bias_log10, each.layers),
        *(int(model.line[0]), float(model.fid[0]), round(hole.easting, 2), round(hole.northing, 2)),
        *(int(hole.is_prior), each.remark),
    ]


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else ""
    return value
